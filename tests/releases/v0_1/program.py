"""A user's script, written against release 0.1. It runs in a copy of `desk/`. Never edit it."""

import csv
import io
import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import riskcore as rc


def nightrisk(*arguments, status=0):
    done = subprocess.run(["nightrisk", *arguments], capture_output=True, text=True)
    assert done.returncode == status, (arguments, done.stderr)
    return done.stdout


def ask(*question):
    return json.loads(nightrisk("query", *question, "--format", "json"))


# The commands: two nights, a corrected price, a breach and a pack.
prices = pd.read_csv("prices.csv.gz", index_col="date", parse_dates=True)
nightrisk("run", "-c", "missing.toml", status=2)
nightrisk("db", "upgrade")
nightrisk("backfill", "--from", "2020-03-02", "--to", "2020-03-03")
nightrisk("run", "--as-of", "2020-03-04", "--portfolio", "growth", "--no-mail", "--no-report")
(breach,) = ask("SELECT breach_id FROM v_breaches WHERE limit_name = 'Single holding'")
nightrisk("breach", "ack", str(breach["breach_id"]), "--by", "Desk", "--note", "Selling tomorrow")
nightrisk("run", "--as-of", "2020-03-05", "--no-mail", "--no-report")
prices.loc["2020-03-05", "SOUTH"] += 1
prices.to_csv("prices.csv.gz")
nightrisk("run", "--as-of", "2020-03-05")
nightrisk("report", "committee", "--month", "2020-03", "--mail")
assert "trustees of growth" in Path("reports/growth/2020-03-05.html").read_text(encoding="utf-8")
assert Path("reports/committee/2020-03.pdf").exists()
assert len(list(Path("outbox").glob("*.eml"))) == 2

# The views, and the commands that print data.
(today,) = ask("today", "--portfolio", "growth")
close = prices.loc["2020-03-05"]
nav = 1000 * close["NORTH"] + 600 * close["SOUTH"] + 900 * close["EAST"] * close["EURUSD=X"] + 25000
sql = "SELECT as_of, run_id, nav FROM v_valuation"
table = nightrisk("query", sql, "--as-of", "2020-03-05", "--format", "csv")
(valuation,) = csv.DictReader(io.StringIO(table))
assert abs(float(valuation["nav"]) / nav - 1) < 1e-9
assert 1 < today["var_pct"] < today["es_pct"] < 5
nightrisk("reproduce", valuation["run_id"])

trade = json.loads(nightrisk("whatif", "--trades", "trades.csv", "--json"))
before, after = trade["before"], trade["after"]
assert abs(after["cash"] - before["cash"] - 500 * close["NORTH"]) < 1e-6
assert (before["risk"][0]["horizon_days"], before["risk"][0]["confidence"]) == (1, 0.99)
assert abs(before["risk"][0]["var_pct"] - today["var_pct"]) < 0.01
assert after["risk"][0]["var"] < before["risk"][0]["var"]
assert {use["limit"]: use["before"] for use in trade["limits"]}["Single holding"] == "breach"

# The library.
returns = 100 * np.log(prices[["NORTH", "SOUTH", "EAST"]]).diff().dropna()
spec = rc.parse_spec("garch(1,1)-t")
assert spec in rc.SPECS
assert (spec.family, spec.p, spec.q, spec.dist) == ("garch", 1, 1, "t")
fit = rc.fit_garch(returns["NORTH"][1:], spec, start=rc.fit_garch(returns["NORTH"][:-1], spec))
assert len(fit.params) == len(fit.param_names) == 5
assert len(fit.volatility) == len(fit.std_residuals) == len(returns) - 1
assert fit.loglikelihood < 0 < fit.next_volatility

settings = rc.VolatilitySettings(specs=("garch(1,1)-normal", spec), window=500, scoring_months=6)
ensembles = [rc.fit_ensemble(returns[name], settings, dates=returns.index) for name in returns]
first = ensembles[0]
assert len(first.weights) == len(first.specs) == 2
assert len(first.volatility) == 500
assert first.value_at_risk_pct(0.99) > first.next_volatility
assert np.isclose(first.volatility_forecast(5)[0], first.next_volatility)
assert not first.exclusions

z = np.column_stack([each.std_residuals for each in ensembles])
dcc = rc.fit_dcc(z, distribution="t")
assert 0 <= dcc.alpha + dcc.beta < 1 < dcc.nu
assert dcc.correlations(last=3).shape == (3, 3, 3)
assert 0.2 < rc.fit_ccc(z).correlation[0, 1] < 0.5
assert np.isclose(rc.min_variance(dcc.forecast(1)).sum(), 1)

hits = np.arange(250) % 50 == 0
assert round(rc.kupiec(hits, 0.99).statistic, 3) == 1.957
assert rc.independence(hits, 0.99).pvalue > rc.christoffersen(hits, 0.99).pvalue
assert rc.traffic_light(hits, 0.99) == "yellow"
