-- Which method has forecast 99% VaR best out of sample, by mean quantile loss
SELECT portfolio, method, COUNT(*) AS days,
       SUM(CASE WHEN is_exception THEN 1 ELSE 0 END) AS exceptions,
       AVG(CASE WHEN is_exception THEN confidence * (-pnl_pct - var_pct)
                ELSE (1 - confidence) * (var_pct + pnl_pct) END) AS quantile_loss_pct
FROM v_backtest
WHERE confidence = 0.99
GROUP BY portfolio, method
ORDER BY portfolio, quantile_loss_pct
