"""A UCITS multi-asset fund in euros, around March 2020, on real market data.

It holds shares in four currencies, hedged by forwards; government and corporate bonds; a short
index future; and index puts. Its administrator sends positions at month ends. The marks of the
bonds and puts come from this file's own formulas, on the day's yields and VIX.
"""

import math
from datetime import date
from statistics import NormalDist

import numpy as np
import pandas as pd

from tests.support.data import data_file, wide_prices
from tests.support.workspace import LIGHT, Folder

MONTH_ENDS = [date(2020, 1, 31), date(2020, 2, 28), date(2020, 3, 31), date(2020, 4, 30)]
LAST_DAY = "2020-06-30"
FIRST_CASH = 6e6
SHARE_SIZE = 2.5e6  # euros in each, at the first month end
SECTORS = {
    "Technology": ["ASML.AS", "SAP.DE", "AAPL", "MSFT"],
    "Financials": ["BARC.L", "HSBA.L", "LLOY.L", "8306.T", "JPM"],
    "Energy": ["SHEL.L", "XOM"],
    "Consumer": ["MC.PA", "7203.T", "7974.T"],
    "Communications": ["VOD.L", "9984.T"],
    "Health care": ["AZN.L"],
}
# ticker: issuer, currency, face, coupon, maturity, frequency, spread series
BONDS = {
    "BOBL20": ("Germany", "EUR", 4e6, 0.0, date(2020, 3, 13), 1, None),
    "BUND24": ("Germany", "EUR", 9e6, 1.75, date(2024, 2, 15), 1, None),
    "BUND29": ("Germany", "EUR", 10e6, 0.25, date(2029, 2, 15), 1, None),
    "BUND46": ("Germany", "EUR", 3e6, 2.5, date(2046, 8, 15), 1, None),
    "UST29": ("United States", "USD", 8e6, 1.625, date(2029, 8, 15), 2, None),
    "GILT28": ("United Kingdom", "GBP", 3e6, 1.625, date(2028, 10, 22), 2, None),
    "CORP-A": ("Industrial A", "EUR", 4e6, 1.0, date(2027, 3, 10), 1, "A"),
    "CORP-B": ("Utility B", "EUR", 4e6, 1.875, date(2026, 9, 21), 1, "BBB"),
    "CORP-C": ("Telecom C", "USD", 4e6, 4.125, date(2027, 3, 16), 2, "BBB"),
}
CURVES = {"EUR": "euro_aaa_spot.csv", "USD": "ust_par.csv", "GBP": "uk_gilt_spot.csv"}
MARCH, JUNE = date(2020, 3, 20), date(2020, 6, 19)
FUTURES = -40  # contracts of 50
# ticker: contracts of 100, strike, expiry, first month end held
PUTS = {
    "SPX MAR20 3000 P": (15, 3000, MARCH, MONTH_ENDS[0]),
    "SPX JUN20 2900 P": (15, 2900, JUNE, MONTH_ENDS[0]),
    "SPX JUN20 2300 P": (15, 2300, JUNE, MONTH_ENDS[2]),
}
CONFIGURATION = """
[prices]
source = "csv"
files = ["prices.csv"]

[curves.EUR]
files = ["EUR.csv"]
kind = "zero"

[curves.USD]
files = ["USD.csv"]

[curves.GBP]
files = ["GBP.csv"]
kind = "zero"

[series]
files = ["vix.csv", "spreads.csv"]

[[portfolio]]
name = "ucits"
currency = "EUR"
positions = "positions/*.csv"
recipients = ["risk@example.com"]

[[portfolio.limit]]
preset = "ucits"
"""


class UcitsFund(Folder):
    """`light` takes the small model of the other tests, and otherwise the product's own."""

    def __init__(self, folder, light=True):
        super().__init__(folder)
        (folder / "positions").mkdir(parents=True, exist_ok=True)
        market = _Market()
        market.prices.to_csv(folder / "prices.csv")
        for currency, curve in market.curves.items():
            curve.to_csv(folder / f"{currency}.csv")
        market.spreads.to_csv(folder / "spreads.csv")
        market.vix.to_csv(folder / "vix.csv")
        self.books, cash, before = {}, FIRST_CASH, None
        for day in MONTH_ENDS:
            cash += _cash_flow(market, before, day) if before else 0
            rows = [*_shares(market, day), *_bonds(market, day), *_index_hedges(market, day)]
            rows += [*_forwards(market, day), {"ticker": "CASH", "currency": "EUR", "value": cash}]
            self.books[day] = book = pd.DataFrame(rows).round(6)
            book.assign(date=day).to_csv(folder / "positions" / f"{day}.csv", index=False)
            before = day
        sections = [
            f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in LIGHT[name].items())
            for name in ("model", "risk", "compute")
            if light
        ]
        database = f'[database]\nurl = "{self.url}"\n'
        self.config_file.write_text("\n".join([database, *sections, CONFIGURATION]))


class _Market:
    def __init__(self):
        fx = wide_prices("multiccy/fx_fed_noon.csv").set_axis(
            ["GBPUSD=X", "EURUSD=X", "JPY=X"], axis=1
        )
        futures = pd.read_csv(
            data_file("futures/front_month.csv.gz"), index_col=0, parse_dates=True
        )
        index = {
            "ES=F": futures.loc[futures.ticker == "ES=F", "close"],
            "^GSPC": wide_prices("options/spx_index.csv.gz")["close"],
        }
        span = slice("2013", LAST_DAY)
        parts = [wide_prices("multiccy/prices.csv"), fx, pd.DataFrame(index)]
        self.prices = pd.concat(parts, axis=1, sort=True).loc[span].dropna(how="all")
        self.curves = {x: wide_prices(f"rates/{name}").loc[span] for x, name in CURVES.items()}
        self.spreads = wide_prices("rates/credit_spreads.csv").loc[span, ["A", "BBB"]]
        self.vix = wide_prices("implied/vix.csv").loc[span, ["VIX"]]
        tickers = pd.read_csv(data_file("multiccy/tickers.csv"), index_col="ticker")
        self.currencies = tickers["currency"].to_dict()

    def price(self, ticker, day):
        return float(self.prices[ticker].asof(str(day)))

    def euros(self, currency, day):
        """What one unit of a currency is worth."""
        pound, yen = self.price("GBPUSD=X", day), 1 / self.price("JPY=X", day)
        euro = self.price("EURUSD=X", day)
        return {"EUR": euro, "USD": 1, "GBP": pound, "GBp": pound / 100, "JPY": yen}[
            currency
        ] / euro

    def rate(self, currency, day, years):
        if currency not in self.curves:
            return 0.0
        quotes = self.curves[currency].loc[: str(day)].dropna(how="all").iloc[-1].dropna()
        tenors = [float(x[:-1]) / (12 if x.endswith("M") else 1) for x in quotes.index]
        return float(np.interp(years, tenors, quotes)) / 100


def _shares(market, day):
    for sector, tickers in SECTORS.items():
        for ticker in tickers:
            currency = market.currencies[ticker]
            first = market.price(ticker, MONTH_ENDS[0]) * market.euros(currency, MONTH_ENDS[0])
            yield {
                "ticker": ticker,
                "quantity": round(SHARE_SIZE / first, -2),
                "currency": currency,
                "price": market.price(ticker, day),
                "sector": sector,
            }


def _coupon_dates(maturity, frequency):
    """Latest first."""
    months = range(0, 12 * 30, 12 // frequency)
    return [(maturity - pd.DateOffset(months=each)).date() for each in months]


def _bonds(market, day):
    """Each is marked at one yield: its curve's at its maturity, plus its spread."""
    for ticker, (issuer, currency, face, coupon, maturity, frequency, spread) in BONDS.items():
        if maturity < day:
            continue
        rate = market.rate(currency, day, (maturity - day).days / 365)
        rate += market.spreads[spread].asof(str(day)) / 100 if spread else 0
        dates = _coupon_dates(maturity, frequency)
        due = [each for each in dates if each > day]
        factors = [math.exp(-rate * (each - day).days / 365) for each in due]
        last = dates[len(due)]
        accrued = coupon / frequency * (day - last).days / (due[-1] - last).days
        yield {
            "ticker": ticker,
            "type": "bond",
            "name": f"{issuer} {coupon:g}% {maturity.year}",
            "issuer": issuer,
            "quantity": face,
            "currency": currency,
            "price": round(100 * factors[0] + coupon / frequency * sum(factors) - accrued, 3),
            "sector": "Corporate bonds" if spread else "Government bonds",
            "coupon": coupon,
            "maturity": maturity,
            "frequency": frequency,
            "spread": spread,
        }


def _put_price(market, strike, expiry, day):
    """Black-Scholes, at the VIX damped towards 20% with time, and with a skew."""
    spot, years = market.price("^GSPC", day), (expiry - day).days / 365
    level = 0.2 * (market.vix["VIX"].asof(str(day)) / 20) ** min(1, (12 * years) ** -0.3)
    deviation = (level - 0.4 * math.log(strike / spot)) * math.sqrt(years)
    rate = market.rate("USD", day, years)
    d1 = (math.log(spot / strike) + (rate - 0.019) * years) / deviation + deviation / 2
    paid = strike * math.exp(-rate * years) * NormalDist().cdf(deviation - d1)
    return round(paid - spot * math.exp(-0.019 * years) * NormalDist().cdf(-d1), 2)


def _index_hedges(market, day):
    hedge = {"currency": "USD", "sector": "Index hedges"}
    ticker, expiry = ("ESH0", MARCH) if day < MARCH else ("ESM0", JUNE)
    yield hedge | {
        "ticker": ticker,
        "type": "future",
        "quantity": FUTURES,
        "price": market.price("ES=F", day),
        "underlying": "ES=F",
        "multiplier": 50,
        "expiry": expiry,
    }
    for ticker, (contracts, strike, expiry, bought) in PUTS.items():
        if bought <= day <= expiry:
            yield hedge | {
                "ticker": ticker,
                "type": "option",
                "quantity": contracts,
                "price": _put_price(market, strike, expiry, day),
                "underlying": "^GSPC",
                "multiplier": 100,
                "expiry": expiry,
                "strike": strike,
                "right": "put",
                "volatility": "VIX",
                "dividend_yield": 1.9,
            }


def _forwards(market, day):
    """Each month end sells the foreign shares and bonds forward, to the next month end."""
    expiry = (day + pd.offsets.BMonthEnd()).date()
    held = pd.DataFrame([*_shares(market, day), *_bonds(market, day)])
    per_100 = held["type"].eq("bond") | held["currency"].eq("GBp")
    amounts = held["quantity"] * held["price"] / per_100.map({True: 100, False: 1})
    for currency, amount in amounts.groupby(held["currency"].str.upper()).sum().drop("EUR").items():
        years = (expiry - day).days / 365
        carry = market.rate("EUR", day, years) - market.rate(currency, day, years)
        yield {
            "ticker": f"{currency} FWD {expiry}",
            "type": "fx_forward",
            "quantity": -round(amount, -4),
            "currency": currency,
            "sector": "Currency hedges",
            "expiry": expiry,
            "strike": float(f"{market.euros(currency, day) * math.exp(carry * years):.4g}"),
        }


def _cash_flow(market, before, day):
    """Euros received between two month ends: coupons, margin and settlements, less premiums."""
    dollars = FUTURES * 50 * (market.price("ES=F", day) - market.price("ES=F", before))
    for contracts, strike, expiry, bought in PUTS.values():
        if before < expiry <= day:
            dollars += 100 * contracts * max(strike - market.price("^GSPC", expiry), 0)
        if bought == day:
            dollars -= 100 * contracts * _put_price(market, strike, expiry, day)
    euros = dollars * market.euros("USD", day)
    for _, currency, face, coupon, maturity, frequency, _ in BONDS.values():
        coupons = sum(before < each <= day for each in _coupon_dates(maturity, frequency))
        paid = coupons * coupon / frequency / 100 + (before < maturity <= day)
        euros += face * paid * market.euros(currency, day)
    for each in _forwards(market, before):
        euros += each["quantity"] * (market.euros(each["currency"], day) - each["strike"])
    return euros
