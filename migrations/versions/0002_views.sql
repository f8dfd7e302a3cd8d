-- The public views that change. Each keeps its columns in order, and adds new ones last.

CREATE VIEW v_runs AS
SELECT r.id AS run_id, p.name AS portfolio, r.as_of, r.revision, r.status, r.kind,
       r.revision IS NOT NULL AND r.voided_after_run IS NULL AND NOT EXISTS (
           SELECT 1 FROM runs later
           WHERE later.portfolio_id = r.portfolio_id AND later.as_of = r.as_of
             AND later.revision > r.revision AND later.voided_after_run IS NULL
       ) AS is_current,
       r.currency, r.started_at, r.finished_at, r.code_version, r.error,
       r.voided_after_run IS NOT NULL AS is_void, r.voided_at, r.voided_by, r.void_note
FROM runs r
JOIN portfolios p ON p.id = r.portfolio_id;

CREATE VIEW v_risk_revisions AS
SELECT r.run_id, r.portfolio, r.as_of, r.revision, r.is_current, r.kind, f.method, f.is_official,
       f.horizon_days, f.confidence, r.currency, v.nav, f.var, f.es,
       100 * f.var / v.nav AS var_pct, 100 * f.es / v.nav AS es_pct,
       f.is_scaled, f.var_error, f.es_error, f.var_low, f.var_high, f.paths, f.capped_paths,
       100 - v.unmodelled_pct AS modelled_pct
FROM v_runs r
JOIN valuations v ON v.run_id = r.run_id
JOIN risk_figures f ON f.run_id = r.run_id
WHERE NOT r.is_void;

CREATE VIEW v_risk AS
SELECT run_id, portfolio, as_of, method, is_official, horizon_days, confidence, nav, var, es,
       var_pct, es_pct, currency, kind, is_scaled, var_error, es_error, var_low, var_high,
       paths, capped_paths, modelled_pct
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
JOIN outcomes latest ON latest.id = (
    SELECT MAX(id) FROM outcomes WHERE forecast_id = f.id AND voided_after_run IS NULL
)
JOIN outcomes original ON original.id = (
    SELECT MIN(id) FROM outcomes WHERE forecast_id = f.id AND voided_after_run IS NULL
)
WHERE f.voided_after_run IS NULL;

CREATE VIEW v_positions AS
SELECT v.run_id, v.portfolio, v.as_of, p.ticker, p.status, p.sector, p.currency, p.quantity,
       p.price, p.price_date, p.exposure, p.exposure / v.nav AS weight, l.days_to_liquidate,
       p.notional
FROM v_valuation v
JOIN positions p ON p.run_id = v.run_id
LEFT JOIN liquidity l ON l.run_id = v.run_id AND l.ticker = p.ticker;

CREATE VIEW v_limits AS
SELECT v.run_id, v.portfolio, v.as_of, l.name, l.measure, l.description, l.value, l.warn, l.max,
       l.max - l.value AS headroom, l.used_pct, l.status, 100 - v.unmodelled_pct AS modelled_pct
FROM v_valuation v
JOIN limit_uses l ON l.run_id = v.run_id;

CREATE VIEW v_breach_events AS
SELECT e.id AS event_id, b.id AS breach_id, p.name AS portfolio, b.limit_name, e.kind, e.as_of,
       e.recorded_at, e.author, e.note
FROM breach_events e
JOIN breaches b ON b.id = e.breach_id
JOIN portfolios p ON p.id = b.portfolio_id
WHERE e.voided_after_run IS NULL;

CREATE VIEW v_breaches AS
SELECT b.id AS breach_id, p.name AS portfolio, b.limit_name, b.opened_on,
       closing.as_of AS closed_on,
       CASE WHEN closing.id IS NOT NULL THEN 'closed'
            WHEN ack.id IS NOT NULL THEN 'acknowledged'
            ELSE 'open' END AS status,
       (SELECT COUNT(*) FROM forecasts f
        WHERE f.portfolio_id = b.portfolio_id AND f.as_of >= b.opened_on
          AND f.voided_after_run IS NULL
          AND (closing.as_of IS NULL OR f.as_of < closing.as_of)) AS days_open,
       b.cause, ack.author AS acknowledged_by, ack.recorded_at AS acknowledged_at, ack.note
FROM breaches b
JOIN portfolios p ON p.id = b.portfolio_id
LEFT JOIN breach_events closing ON closing.id = (
    SELECT MIN(id) FROM breach_events
    WHERE breach_id = b.id AND kind = 'closed' AND voided_after_run IS NULL
)
LEFT JOIN breach_events ack ON ack.id = (
    SELECT MIN(id) FROM breach_events WHERE breach_id = b.id AND kind = 'acknowledged'
)
WHERE EXISTS (SELECT 1 FROM breach_events WHERE breach_id = b.id AND voided_after_run IS NULL);

CREATE VIEW v_restatements AS
SELECT i.symbol, r.day AS price_date, r.old_close, r.new_close, r.old_return_pct,
       r.new_return_pct, r.is_rescaling, i.feed, b.stored_at AS found_at
FROM restatements r
JOIN instruments i ON i.id = r.instrument_id
JOIN price_batches b ON b.id = r.batch_id
WHERE NOT EXISTS (
    SELECT 1 FROM price_rollbacks k
    WHERE k.instrument_id = r.instrument_id AND k.to_batch < r.batch_id AND r.batch_id < k.batch_id
);

CREATE VIEW v_deliveries AS
SELECT r.run_id, r.portfolio, r.as_of, d.recipient, e.status, r.revision,
       m.month AS committee_month, e.detail, e.recorded_at, m.subject, m.message_id,
       m.pdf_path, m.pdf_sha256
FROM deliveries d
JOIN delivery_events e ON e.id = (SELECT MAX(id) FROM delivery_events WHERE delivery_id = d.id)
JOIN publications m ON m.id = d.publication_id
LEFT JOIN v_runs r ON r.run_id = m.run_id
WHERE r.voided_at IS NULL;
