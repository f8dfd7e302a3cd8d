"""The files that vendors, a broker and a back office deliver each evening, mishaps included."""

import csv
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.quarter import world as desk
from benchmarks.quarter.world import World

BAD_PRINT = pd.Timestamp("2020-02-12")  # JPM's close is too high, until the vendor corrects it
BAD_PRINT_FACTOR = 1.08
LATE_PRICES = pd.Timestamp("2020-03-04")  # the foreign file misses the run
LATE_EXPORT = pd.Timestamp("2020-03-17")  # the broker's export misses the run, after trades


def deliver(world: World, folder: Path, day: pd.Timestamp, *, with_mishaps: bool) -> None:
    """Each vendor's whole history to `day`, and any book that is due."""
    mishap = day if with_mishaps else None
    for name in ("prices", "books"):
        (folder / name).mkdir(exist_ok=True)
    american = world.american[:day].copy()
    if mishap == BAD_PRINT:
        american.loc[day, "JPM"] *= BAD_PRINT_FACTOR
    american.to_csv(folder / "prices/american.csv")
    world.rates[:day].to_csv(folder / "prices/rates.csv")
    if mishap != LATE_PRICES:
        foreign = folder / "prices/foreign.csv"
        world.foreign[:day].to_csv(foreign, sep=";", decimal=",", date_format="%d.%m.%Y")
    if mishap != LATE_EXPORT and (day in desk.FAMILY_TRADES or day.day_name() == "Friday"):
        _write_export(world, day, folder / f"books/Family-Positions-{day:%Y-%m-%d}.CSV")
    if day in (desk.EVE, desk.GLOBAL_SALE):
        _write_undated_book(world, day, folder / "books/global.csv")
    if day in desk.INDEX_DATES:
        columns = {"Date": day.date(), "Shares": desk.index_book(world, day)}
        book = pd.DataFrame(columns | {"Sector": world.sectors})
        book.to_excel(folder / f"books/index {day:%Y-%m}.xlsx", index_label="Symbol")


def first_recorded(world: World, day: pd.Timestamp) -> tuple[World, pd.Timestamp]:
    """The prices and the book's date behind a night's first revision, which backtests keep."""
    if day == BAD_PRINT:
        american = world.american.copy()
        american.loc[day:, "JPM"] *= BAD_PRINT_FACTOR  # the wrong exposure, but the right return
        return replace(world, american=american), day
    return world, day - pd.Timedelta(days=int(day == LATE_EXPORT))


def _write_export(world: World, day: pd.Timestamp, path: Path) -> None:
    """In the layout of Schwab's positions export."""
    holdings, cash = desk.family_book(world, day)
    rows = [("Symbol", "Description", "Quantity", "Price", "Market Value", "Security Type")]
    for ticker, shares in holdings.items():
        price = world.american.loc[day, ticker]
        amounts = f"{shares:,.0f}", f"${price:,.2f}", f"${shares * price:,.2f}"
        rows.append((str(ticker).replace("-", "/"), f"{ticker} COMMON", *amounts, "Equity"))
    bill = "100,000", "$99.50", f"${desk.FAMILY_BILL_USD:,.2f}"
    rows.append(("912796TY5", "US TREASURY BILL DUE 06/11/20", *bill, "Fixed Income"))
    rows.append(("Cash & Money Market", "--", "--", "--", f"${cash:,.2f}", "Cash and Money Market"))
    title = f"Positions for account Trading XXXX-YYYY as of 07:00 PM ET, {day:%m/%d/%Y}"
    with path.open("w", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([(title,), (), *rows])


def _write_undated_book(world: World, day: pd.Timestamp, path: Path) -> None:
    shares, cash = desk.global_book(world, day)
    book = pd.DataFrame({"quantity": shares, "currency": world.currencies})
    balances = pd.DataFrame({"quantity": cash.to_numpy(), "currency": cash.index}, ["CASH"] * 2)
    pd.concat([book, balances]).to_csv(path, index_label="ticker")
