-- Open breaches and their age in trading days
SELECT breach_id, portfolio, limit_name, opened_on, days_open, status, acknowledged_by, cause
FROM v_breaches
WHERE closed_on IS NULL
ORDER BY opened_on, breach_id
