"""Files that hold several funds or accounts: takes those of a portfolio, or warns."""

import re
from collections.abc import Iterator, Sequence

from nightrisk.domain.issues import DataIssue, IssueKind
from nightrisk.sources.files.holding_rows import Lot
from nightrisk.sources.files.named_columns import column_advice, column_lines
from nightrisk.sources.files.words import quoted, tidy

# One owner's accounts at a broker go by number or name, and add up. A bare "Account" may be a fund.
_BROKERS_ACCOUNT = re.compile(r"(?i)(account|acct|konto|depot)\W*(#|n|id\b|alias)")
_MAX_NAMES_SHOWN = 8


def account_key(name: str) -> str:
    """The name without what typing varies: letter case, spacing and a last full stop."""
    return tidy(name).casefold().rstrip(".")


def of_accounts(lots: list[Lot], accounts: Sequence[str]) -> list[Lot]:
    """The lots of those accounts; all of them if none is given."""
    if not accounts:
        return lots
    for row in (lot.row for lot in lots if not any(lot.row.texts("account"))):
        if "account" not in row.header.columns:
            cause = "portfolio.account is set, but no column is headed fund, portfolio or account"
            raise row.sheet.fault(row.header.line, "", cause, column_advice(row.sheet, "account"))
        raise row.fault("account", "this row belongs to no account", "Fill it in.")
    wanted = {account_key(name) for name in accounts}
    return [lot for lot in lots if wanted & set(map(account_key, lot.row.texts("account")))]


def listed_names(names: Sequence[str]) -> str:
    more = ["..."] * (len(names) > _MAX_NAMES_SHOWN)
    return ", ".join([*map(quoted, names[:_MAX_NAMES_SHOWN]), *more])


def account_issues(lots: list[Lot], *, is_chosen: bool) -> Iterator[DataIssue]:
    """Warns that one book adds up several funds, or nets one account's short with another's long.

    Accounts that the portfolio has chosen belong together, so their netting is only disclosed.
    """
    row, remedy = lots[0].row, "Set portfolio.account to the one, or the list, that is wanted."
    for place, index in enumerate(() if is_chosen else row.header.all_columns.get("account", ())):
        heading = row.header.headings[index]
        cells = (cell for lot in lots for cell in lot.row.texts("account")[place : place + 1])
        names = list({account_key(name): name for name in cells if name}.values())
        if len(names) > 1 and not _BROKERS_ACCOUNT.search(heading):
            detail = (
                f"{row.sheet.path.name} has {listed_names(names)} under {quoted(heading)},"
                f" and all were added together. {remedy}"
            )
            if len(names) == len(lots):
                detail += f" If they are the holdings' names, write:{column_lines(name=heading)}"
            yield DataIssue("", IssueKind.SEVERAL_ACCOUNTS, detail, is_warning=True)
            return
    sides: dict[tuple[str, bool], Lot] = {}
    for lot in (lot for lot in lots if lot.holding.kind != "cash" and lot.size):
        sides.setdefault((lot.holding.ticker, lot.size < 0), lot)
        other = sides.get((lot.holding.ticker, lot.size > 0), lot)
        if _account(other) != _account(lot):
            detail = (
                f"In {row.sheet.path.name}, a short in {lot.holding.ticker} offsets another"
                f" account's long ({row.sheet.place(other.row.line)} and {lot.row.line})."
            )
            detail += "" if is_chosen else f" {remedy}"
            yield DataIssue("", IssueKind.SEVERAL_ACCOUNTS, detail, is_warning=not is_chosen)
            return


def _account(lot: Lot) -> object:
    """What tells a lot's account from others: its cells, or else the table that it is in."""
    return [account_key(name) for name in lot.row.texts("account")] or lot.row.header.line
