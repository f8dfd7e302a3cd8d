-- The five largest jumps from one night to the next in volatility, correlation and weight
WITH series AS (
    SELECT portfolio, as_of, ticker, 'volatility_pct' AS measure, volatility_pct AS value
    FROM v_holding_risk
    UNION ALL
    SELECT portfolio, as_of, ticker, 'book_correlation', book_correlation FROM v_holding_risk
    UNION ALL
    SELECT portfolio, as_of, ticker, 'weight', weight FROM v_positions
), steps AS (
    SELECT *, value - LAG(value) OVER (PARTITION BY portfolio, ticker, measure ORDER BY as_of) AS jump
    FROM series
), ranked AS (
    SELECT *, ROW_NUMBER() OVER (PARTITION BY portfolio, measure ORDER BY ABS(jump) DESC) AS place
    FROM steps WHERE jump IS NOT NULL
)
SELECT portfolio, measure, as_of, ticker, value, jump
FROM ranked
WHERE place <= 5
ORDER BY portfolio, measure, place
