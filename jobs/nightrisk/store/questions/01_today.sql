-- Today's VaR, ES and headroom under the most used limit
SELECT x.portfolio, x.as_of, x.currency, x.nav, x.var, x.es, x.var_pct, x.es_pct,
       l.name AS tightest_limit, l.used_pct, l.headroom, l.status
FROM v_risk x
LEFT JOIN v_limits l ON l.run_id = x.run_id AND l.name = (
    SELECT name FROM v_limits WHERE run_id = x.run_id ORDER BY used_pct DESC, name LIMIT 1)
WHERE x.is_official AND x.horizon_days = 1 AND x.confidence = 0.99
  AND x.as_of = (SELECT MAX(as_of) FROM v_valuation WHERE portfolio = x.portfolio)
ORDER BY x.portfolio
