-- How much gross exposure is stale, proxied or unmodelled
SELECT portfolio, as_of, gross_exposure, modelled_pct, stale_pct, proxied_pct, unmodelled_pct
FROM v_valuation x
WHERE as_of = (SELECT MAX(as_of) FROM v_valuation WHERE portfolio = x.portfolio)
ORDER BY portfolio
