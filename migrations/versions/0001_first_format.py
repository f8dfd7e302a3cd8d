"""The first format: every table, and the public views."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_tables()
    views = Path(__file__).with_name("0001_views.sql").read_text(encoding="utf-8")
    for statement in filter(str.strip, views.split(";")):
        op.execute(statement)


def _create_tables() -> None:
    op.create_table(
        "documents",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_documents"),
        sa.UniqueConstraint("sha256", name="uq_documents_sha256"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "fits",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("keep_until", sa.Date(), nullable=False),
        sa.Column("numbers", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_fits"),
        sa.UniqueConstraint("key", name="uq_fits_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_fits_keep_until", "fits", ["keep_until"], unique=False)
    op.create_table(
        "instruments",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("feed", sa.Text(), nullable=False),
        sa.Column("symbol", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_instruments"),
        sa.UniqueConstraint("feed", "symbol", name="uq_instruments_feed_symbol"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "portfolios",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_portfolios"),
        sa.UniqueConstraint("name", name="uq_portfolios_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "price_batches",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("stored_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_price_batches"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "score_sets",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_score_sets"),
        sa.UniqueConstraint("sha256", name="uq_score_sets_sha256"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "books",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("portfolio_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("holdings_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["holdings_id"], ["documents.id"], name="fk_books_holdings_id"),
        sa.ForeignKeyConstraint(["portfolio_id"], ["portfolios.id"], name="fk_books_portfolio_id"),
        sa.PrimaryKeyConstraint("id", name="pk_books"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_books_portfolio_id", "books", ["portfolio_id"], unique=False)
    op.create_table(
        "breaches",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("portfolio_id", sa.Integer(), nullable=False),
        sa.Column("limit_name", sa.Text(), nullable=False),
        sa.Column("opened_on", sa.Date(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["portfolio_id"], ["portfolios.id"], name="fk_breaches_portfolio_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_breaches"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "instrument_terms",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=True),
        sa.Column("splits_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["price_batches.id"], name="fk_instrument_terms_batch_id"
        ),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name="fk_instrument_terms_instrument_id"
        ),
        sa.ForeignKeyConstraint(
            ["splits_id"], ["documents.id"], name="fk_instrument_terms_splits_id"
        ),
        sa.PrimaryKeyConstraint("instrument_id", "batch_id", name="pk_instrument_terms"),
    )
    op.create_table(
        "price_rescalings",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("through_day", sa.Date(), nullable=False),
        sa.Column("factor", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["price_batches.id"], name="fk_price_rescalings_batch_id"
        ),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name="fk_price_rescalings_instrument_id"
        ),
        sa.PrimaryKeyConstraint("instrument_id", "batch_id", name="pk_price_rescalings"),
    )
    op.create_table(
        "prices",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("close", sa.Double(), nullable=True),
        sa.Column("return_pct", sa.Double(), nullable=True),
        sa.Column("volume", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["batch_id"], ["price_batches.id"], name="fk_prices_batch_id"),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name="fk_prices_instrument_id"
        ),
        sa.PrimaryKeyConstraint("instrument_id", "day", "batch_id", name="pk_prices"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "restatements",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("old_close", sa.Double(), nullable=False),
        sa.Column("new_close", sa.Double(), nullable=True),
        sa.Column("old_return_pct", sa.Double(), nullable=True),
        sa.Column("new_return_pct", sa.Double(), nullable=True),
        sa.Column("is_rescaling", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["price_batches.id"], name="fk_restatements_batch_id"
        ),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name="fk_restatements_instrument_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_restatements"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_restatements_batch_id", "restatements", ["batch_id"], unique=False)
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("portfolio_id", sa.Integer(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=True),
        sa.Column("code_version", sa.Text(), nullable=False),
        sa.Column("started_at", sa.DateTime(), nullable=False),
        sa.Column("finished_at", sa.DateTime(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("settings_id", sa.Integer(), nullable=False),
        sa.Column("pins_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["pins_id"], ["documents.id"], name="fk_runs_pins_id"),
        sa.ForeignKeyConstraint(["portfolio_id"], ["portfolios.id"], name="fk_runs_portfolio_id"),
        sa.ForeignKeyConstraint(["settings_id"], ["documents.id"], name="fk_runs_settings_id"),
        sa.PrimaryKeyConstraint("id", name="pk_runs"),
        sa.UniqueConstraint(
            "portfolio_id", "as_of", "revision", name="uq_runs_portfolio_id_as_of_revision"
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "spec_scores",
        sa.Column("set_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=True),
        sa.Column("exceptions", sa.Integer(), nullable=True),
        sa.Column("kupiec_p", sa.Double(), nullable=True),
        sa.Column("christoffersen_p", sa.Double(), nullable=True),
        sa.Column("quantile_loss", sa.Double(), nullable=True),
        sa.Column("regulatory_loss", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["set_id"], ["score_sets.id"], name="fk_spec_scores_set_id"),
        sa.PrimaryKeyConstraint("set_id", "line", name="pk_spec_scores"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "backtest_tests",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=False),
        sa.Column("exceptions", sa.Integer(), nullable=False),
        sa.Column("published_days", sa.Integer(), nullable=False),
        sa.Column("reconstructed_days", sa.Integer(), nullable=False),
        sa.Column("late_days", sa.Integer(), nullable=False),
        sa.Column("pro_forma_days", sa.Integer(), nullable=False),
        sa.Column("kupiec_p", sa.Double(), nullable=False),
        sa.Column("independence_p", sa.Double(), nullable=False),
        sa.Column("christoffersen_p", sa.Double(), nullable=False),
        sa.Column("kupiec_exact_p", sa.Double(), nullable=False),
        sa.Column("independence_exact_p", sa.Double(), nullable=False),
        sa.Column("christoffersen_exact_p", sa.Double(), nullable=False),
        sa.Column("zone", sa.Text(), nullable=False),
        sa.Column("es_z2", sa.Double(), nullable=False),
        sa.Column("es_z2_p", sa.Double(), nullable=True),
        sa.Column("es_residual_p", sa.Double(), nullable=True),
        sa.Column("quantile_loss_pct", sa.Double(), nullable=False),
        sa.Column("fz0_loss", sa.Double(), nullable=True),
        sa.Column("dm_p", sa.Double(), nullable=True),
        sa.Column("in_confidence_set", sa.Boolean(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_backtest_tests_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_backtest_tests"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "breach_events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("breach_id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.Column("author", sa.Text(), nullable=True),
        sa.Column("note", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["breach_id"], ["breaches.id"], name="fk_breach_events_breach_id"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_breach_events_run_id"),
        sa.PrimaryKeyConstraint("id", name="pk_breach_events"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_breach_events_breach_id", "breach_events", ["breach_id"], unique=False)
    op.create_table(
        "charts",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("chart", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("x_id", sa.Integer(), nullable=False),
        sa.Column("y", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_charts_run_id"),
        sa.ForeignKeyConstraint(["x_id"], ["documents.id"], name="fk_charts_x_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_charts"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "contributions",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("horizon_days", sa.Integer(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("exposure", sa.Double(), nullable=False),
        sa.Column("component_var", sa.Double(), nullable=False),
        sa.Column("component_es", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_contributions_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_contributions"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "correlation_models",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("instruments", sa.Integer(), nullable=False),
        sa.Column("window_days", sa.Integer(), nullable=False),
        sa.Column("alpha", sa.Double(), nullable=False),
        sa.Column("beta", sa.Double(), nullable=False),
        sa.Column("nu", sa.Double(), nullable=True),
        sa.Column("is_composite", sa.Boolean(), nullable=False),
        sa.Column("average_dcc", sa.Double(), nullable=True),
        sa.Column("average_ccc", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_correlation_models_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_correlation_models"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "data_issues",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("is_warning", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_data_issues_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_data_issues"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "exclusions",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_exclusions_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_exclusions"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("portfolio_id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("pnl_date", sa.Date(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("is_pro_forma", sa.Boolean(), nullable=False),
        sa.Column("official_method", sa.Text(), nullable=False),
        sa.Column("nav", sa.Double(), nullable=False),
        sa.Column("tickers_id", sa.Integer(), nullable=False),
        sa.Column("exposures", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["portfolio_id"], ["portfolios.id"], name="fk_forecasts_portfolio_id"
        ),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_forecasts_run_id"),
        sa.ForeignKeyConstraint(["tickers_id"], ["documents.id"], name="fk_forecasts_tickers_id"),
        sa.PrimaryKeyConstraint("id", name="pk_forecasts"),
        sa.UniqueConstraint("portfolio_id", "as_of", name="uq_forecasts_portfolio_id_as_of"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "holding_pnl",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("sector", sa.Text(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("exposure", sa.Double(), nullable=False),
        sa.Column("return_pct", sa.Double(), nullable=False),
        sa.Column("pnl", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_holding_pnl_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_holding_pnl"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "holding_risk",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("tier", sa.Text(), nullable=False),
        sa.Column("returns_used", sa.Integer(), nullable=False),
        sa.Column("members", sa.Integer(), nullable=False),
        sa.Column("volatility_pct", sa.Double(), nullable=False),
        sa.Column("mean_pct", sa.Double(), nullable=False),
        sa.Column("holding_var_95_pct", sa.Double(), nullable=False),
        sa.Column("holding_var_99_pct", sa.Double(), nullable=False),
        sa.Column("book_correlation", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_holding_risk_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_holding_risk"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "holding_scores",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("set_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_holding_scores_run_id"),
        sa.ForeignKeyConstraint(["set_id"], ["score_sets.id"], name="fk_holding_scores_set_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_holding_scores"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "limit_uses",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("measure", sa.Text(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("warn", sa.Double(), nullable=False),
        sa.Column("max", sa.Double(), nullable=False),
        sa.Column("used_pct", sa.Double(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_limit_uses_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_limit_uses"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "liquidity",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("days_to_liquidate", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_liquidity_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_liquidity"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "notices",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_notices_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_notices"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "positions",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("sector", sa.Text(), nullable=False),
        sa.Column("currency", sa.Text(), nullable=False),
        sa.Column("exposure", sa.Double(), nullable=True),
        sa.Column("quantity", sa.Double(), nullable=True),
        sa.Column("price", sa.Double(), nullable=True),
        sa.Column("price_date", sa.Date(), nullable=True),
        sa.Column("daily_volume", sa.Double(), nullable=True),
        sa.Column("is_cash", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_positions_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_positions"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "profiles",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("largest_weight", sa.Double(), nullable=False),
        sa.Column("top_five_weight", sa.Double(), nullable=False),
        sa.Column("effective_holdings", sa.Double(), nullable=False),
        sa.Column("diversification_ratio", sa.Double(), nullable=False),
        sa.Column("beta", sa.Double(), nullable=True),
        sa.Column("tracking_error_pct", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_profiles_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_profiles"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "publications",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=True),
        sa.Column("month", sa.Text(), nullable=True),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("has_files", sa.Boolean(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=True),
        sa.Column("text", sa.Text(), nullable=True),
        sa.Column("html", sa.Text(), nullable=True),
        sa.Column("pdf_path", sa.Text(), nullable=True),
        sa.Column("pdf_sha256", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_publications_run_id"),
        sa.PrimaryKeyConstraint("id", name="pk_publications"),
        sa.UniqueConstraint("message_id", name="uq_publications_message_id"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_publications_run_id", "publications", ["run_id"], unique=False)
    op.create_table(
        "rebalances",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("is_configured", sa.Boolean(), nullable=False),
        sa.Column("volatility_before_pct", sa.Double(), nullable=False),
        sa.Column("volatility_after_pct", sa.Double(), nullable=False),
        sa.Column("var_before_pct", sa.Double(), nullable=False),
        sa.Column("var_after_pct", sa.Double(), nullable=False),
        sa.Column("turnover", sa.Double(), nullable=False),
        sa.Column("cost", sa.Double(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_rebalances_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_rebalances"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "risk_figures",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("is_official", sa.Boolean(), nullable=False),
        sa.Column("horizon_days", sa.Integer(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("var", sa.Double(), nullable=False),
        sa.Column("es", sa.Double(), nullable=False),
        sa.Column("is_scaled", sa.Boolean(), nullable=False),
        sa.Column("var_error", sa.Double(), nullable=True),
        sa.Column("es_error", sa.Double(), nullable=True),
        sa.Column("var_low", sa.Double(), nullable=True),
        sa.Column("var_high", sa.Double(), nullable=True),
        sa.Column("paths", sa.Integer(), nullable=True),
        sa.Column("capped_paths", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_risk_figures_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_risk_figures"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "stress_results",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("scenario", sa.Text(), nullable=False),
        sa.Column("loss", sa.Double(), nullable=False),
        sa.Column("horizon_days", sa.Integer(), nullable=False),
        sa.Column("start_date", sa.Date(), nullable=True),
        sa.Column("end_date", sa.Date(), nullable=True),
        sa.Column("confidence", sa.Double(), nullable=True),
        sa.Column("es", sa.Double(), nullable=True),
        sa.Column("variant", sa.Text(), nullable=True),
        sa.Column("proxied_pct", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_stress_results_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_stress_results"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "trades",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("ticker", sa.Text(), nullable=False),
        sa.Column("current_weight", sa.Double(), nullable=False),
        sa.Column("target_weight", sa.Double(), nullable=False),
        sa.Column("trade_quantity", sa.Double(), nullable=False),
        sa.Column("trade_value", sa.Double(), nullable=False),
        sa.Column("fixed_reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_trades_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_trades"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "valuations",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("nav", sa.Double(), nullable=False),
        sa.Column("is_notional", sa.Boolean(), nullable=False),
        sa.Column("is_pro_forma", sa.Boolean(), nullable=False),
        sa.Column("book_date", sa.Date(), nullable=False),
        sa.Column("gross_exposure", sa.Double(), nullable=False),
        sa.Column("net_exposure", sa.Double(), nullable=False),
        sa.Column("cash", sa.Double(), nullable=False),
        sa.Column("modelled_pct", sa.Double(), nullable=False),
        sa.Column("proxied_pct", sa.Double(), nullable=False),
        sa.Column("stale_pct", sa.Double(), nullable=False),
        sa.Column("unmodelled_pct", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_valuations_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_valuations"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "var_changes",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("amount", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_var_changes_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_var_changes"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "volatility_periods",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("start_date", sa.Date(), nullable=False),
        sa.Column("end_date", sa.Date(), nullable=False),
        sa.Column("volatility_pct", sa.Double(), nullable=False),
        sa.Column("average_correlation", sa.Double(), nullable=True),
        sa.Column("average_covariance", sa.Double(), nullable=True),
        sa.Column("var_pct", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_volatility_periods_run_id"),
        sa.PrimaryKeyConstraint("run_id", "line", name="pk_volatility_periods"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("publication_id", sa.Integer(), nullable=False),
        sa.Column("recipient", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["publication_id"], ["publications.id"], name="fk_deliveries_publication_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
        sa.UniqueConstraint(
            "publication_id", "recipient", name="uq_deliveries_publication_id_recipient"
        ),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "forecast_figures",
        sa.Column("forecast_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("var_pct", sa.Double(), nullable=False),
        sa.Column("es_pct", sa.Double(), nullable=False),
        sa.Column("volatility_pct", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["forecast_id"], ["forecasts.id"], name="fk_forecast_figures_forecast_id"
        ),
        sa.PrimaryKeyConstraint("forecast_id", "line", name="pk_forecast_figures"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "outcomes",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("forecast_id", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("pnl_pct", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["forecast_id"], ["forecasts.id"], name="fk_outcomes_forecast_id"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_outcomes_run_id"),
        sa.PrimaryKeyConstraint("id", name="pk_outcomes"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_outcomes_forecast_id", "outcomes", ["forecast_id"], unique=False)
    op.create_table(
        "delivery_events",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("delivery_id", sa.Integer(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["delivery_id"], ["deliveries.id"], name="fk_delivery_events_delivery_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_delivery_events"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_delivery_events_delivery_id", "delivery_events", ["delivery_id"], unique=False
    )
