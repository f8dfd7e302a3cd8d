-- The public views. One text serves SQLite and PostgreSQL.

CREATE VIEW v_runs AS
SELECT r.id AS run_id, p.name AS portfolio, r.as_of, r.revision, r.status, r.kind,
       r.revision IS NOT NULL AND NOT EXISTS (
           SELECT 1 FROM runs later
           WHERE later.portfolio_id = r.portfolio_id AND later.as_of = r.as_of
             AND later.revision > r.revision
       ) AS is_current,
       r.currency, r.started_at, r.finished_at, r.code_version, r.error
FROM runs r
JOIN portfolios p ON p.id = r.portfolio_id;

CREATE VIEW v_valuation AS
SELECT r.run_id, r.portfolio, r.as_of, r.currency, v.nav, v.is_notional, v.is_pro_forma,
       v.book_date, v.gross_exposure, v.net_exposure, v.cash,
       v.modelled_pct, v.proxied_pct, v.stale_pct, v.unmodelled_pct
FROM v_runs r
JOIN valuations v ON v.run_id = r.run_id
WHERE r.is_current;

CREATE VIEW v_risk_revisions AS
SELECT r.run_id, r.portfolio, r.as_of, r.revision, r.is_current, r.kind, f.method, f.is_official,
       f.horizon_days, f.confidence, r.currency, v.nav, f.var, f.es,
       100 * f.var / v.nav AS var_pct, 100 * f.es / v.nav AS es_pct,
       f.is_scaled, f.var_error, f.es_error, f.var_low, f.var_high, f.paths, f.capped_paths
FROM v_runs r
JOIN valuations v ON v.run_id = r.run_id
JOIN risk_figures f ON f.run_id = r.run_id;

CREATE VIEW v_risk AS
SELECT run_id, portfolio, as_of, method, is_official, horizon_days, confidence, nav, var, es,
       var_pct, es_pct, currency, kind, is_scaled, var_error, es_error, var_low, var_high,
       paths, capped_paths
FROM v_risk_revisions
WHERE is_current;

CREATE VIEW v_backtest AS
SELECT p.name AS portfolio, f.as_of, f.pnl_date, g.method,
       g.method = f.official_method AS is_official, g.confidence, g.var_pct, g.es_pct,
       latest.pnl_pct, -latest.pnl_pct > g.var_pct AS is_exception, f.origin, f.is_pro_forma,
       original.pnl_pct AS original_pnl_pct, f.nav
FROM forecasts f
JOIN portfolios p ON p.id = f.portfolio_id
JOIN forecast_figures g ON g.forecast_id = f.id
JOIN outcomes latest ON latest.id = (SELECT MAX(id) FROM outcomes WHERE forecast_id = f.id)
JOIN outcomes original ON original.id = (SELECT MIN(id) FROM outcomes WHERE forecast_id = f.id);

CREATE VIEW v_backtest_tests AS
SELECT v.run_id, v.portfolio, v.as_of, t.method, t.confidence, t.days, t.exceptions,
       t.kupiec_p, t.independence_p, t.christoffersen_p, t.zone,
       t.kupiec_exact_p, t.independence_exact_p, t.christoffersen_exact_p,
       t.published_days, t.reconstructed_days, t.late_days, t.pro_forma_days,
       t.es_z2, t.es_z2_p, t.es_residual_p, t.quantile_loss_pct, t.fz0_loss, t.dm_p,
       t.in_confidence_set
FROM v_valuation v
JOIN backtest_tests t ON t.run_id = v.run_id;

CREATE VIEW v_spec_scores AS
SELECT v.run_id, v.portfolio, v.as_of, h.ticker, s.spec, s.weight AS month_weight,
       s.days, s.exceptions, s.kupiec_p, s.christoffersen_p, s.quantile_loss, s.regulatory_loss,
       x.reason AS excluded_because
FROM v_valuation v
JOIN holding_scores h ON h.run_id = v.run_id
JOIN spec_scores s ON s.set_id = h.set_id
LEFT JOIN exclusions x ON x.run_id = v.run_id AND x.ticker = h.ticker AND x.spec = s.spec;

CREATE VIEW v_ensemble AS
SELECT run_id, portfolio, as_of, ticker, spec,
       month_weight / SUM(month_weight) OVER (PARTITION BY portfolio, as_of, run_id, ticker) AS weight
FROM v_spec_scores
WHERE month_weight > 0 AND excluded_because IS NULL;

CREATE VIEW v_positions AS
SELECT v.run_id, v.portfolio, v.as_of, p.ticker, p.status, p.sector, p.currency, p.quantity,
       p.price, p.price_date, p.exposure, p.exposure / v.nav AS weight, l.days_to_liquidate
FROM v_valuation v
JOIN positions p ON p.run_id = v.run_id
LEFT JOIN liquidity l ON l.run_id = v.run_id AND l.ticker = p.ticker;

CREATE VIEW v_contributions AS
SELECT v.run_id, v.portfolio, v.as_of, c.ticker, c.horizon_days, c.confidence, c.exposure,
       c.component_var, c.component_es,
       100 * c.component_var / v.nav AS component_var_pct,
       100 * c.component_es / v.nav AS component_es_pct, p.sector, p.currency
FROM v_valuation v
JOIN contributions c ON c.run_id = v.run_id
LEFT JOIN positions p ON p.run_id = v.run_id AND p.ticker = c.ticker;

CREATE VIEW v_var_change AS
SELECT v.run_id, v.portfolio, v.as_of, c.cause, c.amount, 100 * c.amount / v.nav AS amount_pct,
       c.line + 1 AS step
FROM v_valuation v
JOIN var_changes c ON c.run_id = v.run_id;

CREATE VIEW v_pnl AS
SELECT v.run_id, v.portfolio, v.as_of, h.ticker, h.sector, h.currency, h.exposure, h.return_pct,
       h.pnl
FROM v_valuation v
JOIN holding_pnl h ON h.run_id = v.run_id;

CREATE VIEW v_holding_risk AS
SELECT v.run_id, v.portfolio, v.as_of, h.ticker, h.tier, h.returns_used, h.members,
       h.volatility_pct, h.mean_pct, h.holding_var_95_pct, h.holding_var_99_pct, h.book_correlation
FROM v_valuation v
JOIN holding_risk h ON h.run_id = v.run_id;

CREATE VIEW v_correlation AS
SELECT v.run_id, v.portfolio, v.as_of, c.instruments, c.window_days, c.alpha, c.beta, c.nu,
       c.is_composite, c.average_dcc, c.average_ccc
FROM v_valuation v
JOIN correlation_models c ON c.run_id = v.run_id;

CREATE VIEW v_stress AS
SELECT v.run_id, v.portfolio, v.as_of, s.kind, s.scenario, s.variant, s.horizon_days,
       s.confidence, s.start_date, s.end_date, s.loss, 100 * s.loss / v.nav AS loss_pct, s.es,
       s.proxied_pct
FROM v_valuation v
JOIN stress_results s ON s.run_id = v.run_id;

CREATE VIEW v_volatility_periods AS
SELECT v.run_id, v.portfolio, v.as_of, p.period, p.start_date, p.end_date, p.volatility_pct,
       p.average_correlation, p.average_covariance, p.var_pct
FROM v_valuation v
JOIN volatility_periods p ON p.run_id = v.run_id;

CREATE VIEW v_rebalance AS
SELECT v.run_id, v.portfolio, v.as_of, t.ticker, t.current_weight, t.target_weight,
       t.trade_quantity, t.trade_value, t.fixed_reason
FROM v_valuation v
JOIN trades t ON t.run_id = v.run_id;

CREATE VIEW v_rebalance_summary AS
SELECT v.run_id, v.portfolio, v.as_of, b.model, b.is_configured, b.volatility_before_pct,
       b.volatility_after_pct, b.var_before_pct, b.var_after_pct, b.turnover, b.cost, b.problem
FROM v_valuation v
JOIN rebalances b ON b.run_id = v.run_id;

CREATE VIEW v_limits AS
SELECT v.run_id, v.portfolio, v.as_of, l.name, l.measure, l.description, l.value, l.warn, l.max,
       l.max - l.value AS headroom, l.used_pct, l.status
FROM v_valuation v
JOIN limit_uses l ON l.run_id = v.run_id;

CREATE VIEW v_breach_events AS
SELECT e.id AS event_id, b.id AS breach_id, p.name AS portfolio, b.limit_name, e.kind, e.as_of,
       e.recorded_at, e.author, e.note
FROM breach_events e
JOIN breaches b ON b.id = e.breach_id
JOIN portfolios p ON p.id = b.portfolio_id;

CREATE VIEW v_breaches AS
SELECT b.id AS breach_id, p.name AS portfolio, b.limit_name, b.opened_on,
       closing.as_of AS closed_on,
       CASE WHEN closing.id IS NOT NULL THEN 'closed'
            WHEN ack.id IS NOT NULL THEN 'acknowledged'
            ELSE 'open' END AS status,
       (SELECT COUNT(*) FROM forecasts f
        WHERE f.portfolio_id = b.portfolio_id AND f.as_of >= b.opened_on
          AND (closing.as_of IS NULL OR f.as_of < closing.as_of)) AS days_open,
       b.cause, ack.author AS acknowledged_by, ack.recorded_at AS acknowledged_at, ack.note
FROM breaches b
JOIN portfolios p ON p.id = b.portfolio_id
LEFT JOIN breach_events closing ON closing.breach_id = b.id AND closing.kind = 'closed'
LEFT JOIN breach_events ack ON ack.id = (
    SELECT MIN(id) FROM breach_events WHERE breach_id = b.id AND kind = 'acknowledged'
);

CREATE VIEW v_data_issues AS
SELECT v.run_id, v.portfolio, v.as_of, i.ticker, i.kind, i.detail, i.is_warning
FROM v_valuation v
JOIN data_issues i ON i.run_id = v.run_id;

CREATE VIEW v_restatements AS
SELECT i.symbol, r.day AS price_date, r.old_close, r.new_close, r.old_return_pct,
       r.new_return_pct, r.is_rescaling, i.feed, b.stored_at AS found_at
FROM restatements r
JOIN instruments i ON i.id = r.instrument_id
JOIN price_batches b ON b.id = r.batch_id;

CREATE VIEW v_deliveries AS
SELECT r.run_id, r.portfolio, r.as_of, d.recipient, e.status, r.revision,
       m.month AS committee_month, e.detail, e.recorded_at, m.subject, m.message_id,
       m.pdf_path, m.pdf_sha256
FROM deliveries d
JOIN delivery_events e ON e.id = (SELECT MAX(id) FROM delivery_events WHERE delivery_id = d.id)
JOIN publications m ON m.id = d.publication_id
LEFT JOIN v_runs r ON r.run_id = m.run_id;
