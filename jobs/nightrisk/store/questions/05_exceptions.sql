-- Losses above the official 99% VaR in the last 250 days
SELECT portfolio, as_of, pnl_date, var_pct, pnl_pct, origin, is_pro_forma
FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY portfolio ORDER BY as_of DESC) AS age
      FROM v_backtest WHERE is_official AND confidence = 0.99) days
WHERE age <= 250 AND is_exception
ORDER BY portfolio, pnl_date
