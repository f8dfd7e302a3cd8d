-- The views that format 0004 adds or replaces.

CREATE VIEW v_positions AS
SELECT v.run_id, v.portfolio, v.as_of, p.ticker, p.status, p.sector, p.currency, p.quantity,
       p.price, p.price_date, p.exposure, p.exposure / v.nav AS weight, l.days_to_liquidate,
       CASE WHEN p.type IS NULL AND p.status <> 'unmodelled' AND NOT p.is_cash
            THEN COALESCE(p.notional, p.exposure) ELSE p.notional END AS notional,
       CASE WHEN p.type IS NOT NULL THEN p.type WHEN p.is_cash THEN 'cash'
            WHEN p.status = 'unmodelled' THEN 'other' ELSE 'share' END AS type,
       p.name, p.issuer, COALESCE(p.value, p.exposure) AS value
FROM v_valuation v
JOIN positions p ON p.run_id = v.run_id
LEFT JOIN liquidity l ON l.run_id = v.run_id AND l.ticker = p.ticker;

CREATE VIEW v_pnl AS
SELECT v.run_id, v.portfolio, v.as_of, h.ticker, h.sector, h.currency, h.exposure, h.return_pct,
       h.pnl, h.unexplained
FROM v_valuation v
JOIN holding_pnl h ON h.run_id = v.run_id;

CREATE VIEW v_risk_types AS
SELECT v.run_id, v.portfolio, v.as_of, t.risk_type, t.component_var,
       100 * t.component_var / v.nav AS component_var_pct
FROM v_valuation v
JOIN risk_types t ON t.run_id = v.run_id;

CREATE VIEW v_sensitivities AS
SELECT v.run_id, v.portfolio, v.as_of, s.ticker, s.measure, s.amount
FROM v_valuation v
JOIN sensitivities s ON s.run_id = v.run_id
UNION ALL
SELECT v.run_id, v.portfolio, v.as_of, p.ticker, 'delta', p.exposure
FROM v_valuation v
JOIN positions p ON p.run_id = v.run_id
WHERE p.type IS NULL AND p.status <> 'unmodelled' AND NOT p.is_cash;

CREATE VIEW v_key_rates AS
SELECT v.run_id, v.portfolio, v.as_of, k.curve, k.tenor_years, k.dv01
FROM v_valuation v
JOIN key_rates k ON k.run_id = v.run_id;

CREATE VIEW v_spread_risk AS
SELECT v.run_id, v.portfolio, v.as_of, s.series, s.bonds, s.value, s.cs01
FROM v_valuation v
JOIN spread_risks s ON s.run_id = v.run_id;

CREATE VIEW v_greeks AS
SELECT v.run_id, v.portfolio, v.as_of, g.underlying, g.delta, g.gamma, g.vega, g.theta
FROM v_valuation v
JOIN greeks g ON g.run_id = v.run_id;

CREATE VIEW v_pnl_grid AS
SELECT v.run_id, v.portfolio, v.as_of, g.price_move_pct, g.volatility_points, g.pnl,
       100 * g.pnl / v.nav AS pnl_pct
FROM v_valuation v
JOIN grid_points g ON g.run_id = v.run_id;
