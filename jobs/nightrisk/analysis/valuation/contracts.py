"""Which rows are bonds or derivatives with terms, and the market data that they depend on."""

from collections.abc import Iterable
from dataclasses import replace

from nightrisk.config.contracts import contract_of
from nightrisk.config.portfolio import Instrument, RunSettings
from nightrisk.domain.books import Holding
from nightrisk.domain.levels import LevelNeeds
from nightrisk.domain.terms import (
    BondContract,
    Contract,
    ContractType,
    ForwardContract,
    FutureContract,
    OptionContract,
    Terms,
    Unpriced,
)

FUTURE_SUFFIX = "=F"  # as in Yahoo's ES=F
TYPES: dict[type, ContractType] = {
    FutureContract: "future",
    ForwardContract: "fx_forward",
    BondContract: "bond",
    OptionContract: "option",
}
_UNDECLARED = Instrument()


def held_contract(settings: RunSettings, holding: Holding) -> Contract | Unpriced | None:
    """A row's terms, or why it cannot be priced. None for a row that is valued as a share is.

    Contracts of `ES=F` with a multiplier need no `type`. A `symbol` without a `type` makes a fund
    stand in for a bond, or for a row that lacks its terms.
    """
    declared = settings.instruments.get(holding.ticker, _UNDECLARED)
    found = contract_of(holding, settings)
    if found is None:
        is_sized = holding.quantity is not None and (holding.multiplier or declared.multiplier)
        if is_sized and (declared.symbol or holding.ticker).endswith(FUTURE_SUFFIX):
            terms = replace(holding.terms or Terms(), type="future")
            return contract_of(replace(holding, terms=terms), settings)
    has_stand_in = declared.symbol and not declared.type
    return None if has_stand_in and isinstance(found, Unpriced | BondContract) else found


def underlying_of(settings: RunSettings, contract: FutureContract | OptionContract) -> str:
    """The ticker whose prices it follows. An option on a future follows what that future does."""
    declared = settings.instruments.get(contract.underlying, _UNDECLARED)
    return (declared.type == "future" and declared.underlying) or contract.underlying


def contracts_among(settings: RunSettings, holdings: Iterable[Holding]) -> list[Contract]:
    found = (held_contract(settings, holding) for holding in holdings)
    return [each for each in found if each and not isinstance(each, Unpriced)]


def option_underlyings(settings: RunSettings, contracts: Iterable[Contract]) -> set[str]:
    return {underlying_of(settings, x) for x in contracts if isinstance(x, OptionContract)}


def currencies_of(contract: Contract) -> tuple[str, ...]:
    """Those that its terms name."""
    if isinstance(contract, ForwardContract):
        return contract.currency, contract.against
    return (contract.currency,) if contract.currency else ()


def level_needs(contracts: Iterable[Contract], option_currencies: Iterable[str]) -> LevelNeeds:
    """Each curve and series that could be used. An option is discounted in its own currency."""
    curves, spreads, volatilities = set(option_currencies), set(), set()
    for each in contracts:
        if isinstance(each, BondContract):
            curves.add(each.curve.upper())
            spreads.add((each.spread or "").upper())
        elif isinstance(each, ForwardContract):
            curves.update(currencies_of(each))
        elif isinstance(each, OptionContract):
            volatilities.add((each.volatility or "").upper())
    return LevelNeeds(*(frozenset(names - {""}) for names in (curves, spreads, volatilities)))
