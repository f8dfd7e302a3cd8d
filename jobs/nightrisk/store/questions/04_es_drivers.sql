-- What drives one-day 97.5% ES, largest first
SELECT portfolio, as_of, ticker, sector, exposure, component_es,
       100 * component_es / SUM(component_es) OVER (PARTITION BY portfolio) AS share_pct
FROM v_contributions x
WHERE horizon_days = 1 AND confidence = 0.975
  AND as_of = (SELECT MAX(as_of) FROM v_valuation WHERE portfolio = x.portfolio)
ORDER BY portfolio, component_es DESC
