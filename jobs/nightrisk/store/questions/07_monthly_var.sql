-- Each month's lowest, median and highest one-day 99% VaR
WITH days AS (
    SELECT portfolio, SUBSTR(CAST(as_of AS TEXT), 1, 7) AS month, var_pct
    FROM v_risk WHERE is_official AND horizon_days = 1 AND confidence = 0.99
), ranked AS (
    SELECT *, ROW_NUMBER() OVER (PARTITION BY portfolio, month ORDER BY var_pct) AS place,
           COUNT(*) OVER (PARTITION BY portfolio, month) AS n
    FROM days
)
SELECT portfolio, month, COUNT(*) AS days, MIN(var_pct) AS lowest_var_pct,
       AVG(CASE WHEN 2 * place BETWEEN n AND n + 2 THEN var_pct END) AS median_var_pct,
       MAX(var_pct) AS highest_var_pct
FROM ranked
GROUP BY portfolio, month
ORDER BY portfolio, month
