-- Why one-day 99% VaR changed on the latest date
SELECT portfolio, as_of, cause, amount, amount_pct
FROM v_var_change x
WHERE as_of = (SELECT MAX(as_of) FROM v_valuation WHERE portfolio = x.portfolio)
ORDER BY portfolio, step
