-- What was published for each date, and what replaced it
SELECT x.portfolio, x.as_of, x.revision, x.run_id, r.finished_at, x.var, x.var_pct, x.es_pct,
       LEAD(x.run_id) OVER later AS replaced_by_run,
       LEAD(x.var_pct) OVER later AS replaced_by_var_pct
FROM v_risk_revisions x
JOIN v_runs r ON r.run_id = x.run_id
WHERE x.kind = 'night' AND x.is_official AND x.horizon_days = 1 AND x.confidence = 0.99
WINDOW later AS (PARTITION BY x.portfolio, x.as_of ORDER BY x.revision)
ORDER BY x.portfolio, x.as_of, x.revision
