"""Move some instruments, and let the rest follow by their covariance."""

from collections.abc import Mapping, Sequence

import numpy as np

from riskcore.arrays import Bools, Floats
from riskcore.errors import DataError
from riskcore.forecast.fitter import Fitter
from riskcore.forecast.joint import JointModel
from riskcore.market.panel import ReturnPanel
from riskcore.pricing.factors import FactorKind, factor_kind
from riskcore.volatility.ensemble import EnsembleFit
from riskcore.volatility.rolling import small_ensemble

MIN_SHARED_DAYS = 100
RIDGE = 1e-9  # lets two listings of one instrument be given the same move
MAX_SURPRISE = 5  # how much less likely, in standard deviations, than unrelated moves of that size
MAX_LEVERAGE = 20  # a follower's move over the largest that was given
_PRICES = (FactorKind.PRICE, FactorKind.CURRENCY)


def shocked_returns(
    model: JointModel, panel: ReturnPanel, moves_pct: Mapping[str, float], fitter: Fitter
) -> Floats:
    """The log returns of the model's instruments, given simple returns of the named ones.

    Rates and spreads are given, and move, in points.
    Named instruments move as told. An unheld one needs returns in `panel`, and gets the same
    kind of ensemble: in a crisis, another kind of model can disagree widely on volatility.
    """
    named = sorted(moves_pct)
    if not named or not all(-100 < moves_pct[ticker] < np.inf for ticker in named):
        raise DataError("A shock needs at least one move, and each must be above −100%.")
    given = np.array([moves_pct[ticker] for ticker in named])
    in_points = [factor_kind(ticker).moves_in_points for ticker in named]
    moves = np.where(in_points, given, 100 * np.log1p(given / 100))
    unheld = [ticker for ticker in named if ticker not in model.tickers]
    fits = fitter.refit(panel.select([t for t in unheld if t in panel.tickers]), model.settings)
    marginals = [_marginal(model, panel, ticker, fits.get(ticker)) for ticker in unheld]
    covariance = _widened(model, unheld, marginals) if unheld else model.covariance()
    order = [*model.tickers, *unheld]
    columns = [order.index(ticker) for ticker in named]
    is_price = np.array([factor_kind(each) in _PRICES for each in order])
    return conditional_moves(covariance, columns, moves, is_price)[: len(model.tickers)]


def conditional_moves(
    covariance: Floats, columns: Sequence[int], moves: Floats, is_price: Bools | None = None
) -> Floats:
    """E[y | y_s] = H[:, s]·H[s, s]⁻¹·y_s, for zero-mean y (Kupiec 1998).

    Refused where the answer would be estimation noise, many times magnified. That compares sizes,
    so it looks only at the factors that are prices, by default all, and only if no other is named.
    """
    result = np.zeros(len(covariance))
    if len(columns) < len(covariance):
        block = covariance[np.ix_(columns, columns)]
        variances = np.diag(block)
        loadings = np.linalg.solve(block + RIDGE * np.diag(variances), moves)
        if moves @ loadings > MAX_SURPRISE**2 * (moves**2 / variances).sum():
            raise DataError(
                "It gives different moves to instruments that move almost as one. Name one of them."
            )
        result = covariance[:, columns] @ loadings
        prices = np.ones(len(result), dtype=bool) if is_price is None else is_price
        largest = np.abs(result[prices]).max(initial=0)
        if prices[list(columns)].all() and largest > MAX_LEVERAGE * np.abs(moves).max():
            raise DataError(
                "It moves an instrument that hardly varies, which says nothing reliable about "
                "the others. Name a more volatile one."
            )
    result[list(columns)] = moves
    return result


def _widened(
    model: JointModel, unheld: Sequence[str], marginals: Sequence[tuple[Floats, float]]
) -> Floats:
    """Tomorrow's H of the model's instruments and then the unheld ones, with the model's α and β.

    Unrolled, DCC's Q is an average of past zz' in which recent days weigh more. Days on which an
    unheld factor has no return are left out.
    """
    z = np.column_stack([model.z, *(shocks for shocks, _ in marginals)])
    volatility = np.append(model.volatility[-1], [tomorrow for _, tomorrow in marginals])
    shared = ~np.isnan(z).any(axis=1)
    _require_days(int(shared.sum()), unheld)
    recent = (model.dcc.alpha * model.dcc.beta ** np.arange(len(z))[::-1])[shared]
    weighted = z[shared] * np.sqrt(recent + (1 - recent.sum()) / len(recent))[:, None]
    lengths = np.linalg.norm(weighted, axis=0)
    scaled = weighted * volatility / np.where(lengths > 0, lengths, 1.0)
    covariance = scaled.T @ scaled
    np.fill_diagonal(covariance, volatility**2)
    return covariance


def _marginal(
    model: JointModel, panel: ReturnPanel, ticker: str, fit: EnsembleFit | None
) -> tuple[Floats, float]:
    """An unheld factor's shocks on the model's days, NaN where unknown, and its next volatility."""
    if ticker not in panel.tickers:
        raise DataError(f"There are no prices for {ticker}. Check the ticker, or add its prices.")
    returns = panel.select([ticker]).daily_returns_pct[:, 0]
    seen = ~np.isnan(returns) & np.isin(panel.dates, model.dates)
    _require_days(int(seen.sum()), [ticker])
    fit = fit or small_ensemble(returns[seen], model.settings)
    rows = np.searchsorted(model.dates, panel.dates[seen])[-len(fit.std_residuals) :]
    shocks = np.full(len(model.dates), np.nan)
    shocks[rows] = fit.std_residuals[-len(rows) :]
    return shocks, fit.next_volatility


def _require_days(days: int, tickers: Sequence[str]) -> None:
    if days < MIN_SHARED_DAYS:
        raise DataError(
            f"Only {days} days of returns are known for {' and '.join(tickers)}; relating that "
            f"to the holdings takes {MIN_SHARED_DAYS}. Add a longer price history."
        )
