"""Bonds and derivatives: their frozen forecasts, their sensitivities, and risk by type."""

import re
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_NEW_COLUMNS: dict[str, dict[str, Any]] = {
    "positions": {"type": sa.Text, "name": sa.Text, "issuer": sa.Text, "value": sa.Double},
    "holding_pnl": {"unexplained": sa.Double},
    "forecasts": {"nonlinear_on": sa.Date, "factors": sa.Text, "priced": sa.LargeBinary},
    "outcomes": {"moves_check": sa.Double},
}
_GREEKS = dict.fromkeys(("delta", "gamma", "vega", "theta"), sa.Double)
_NEW_RESULTS: dict[str, dict[str, Any]] = {
    "risk_types": {"risk_type": sa.Text, "component_var": sa.Double},
    "sensitivities": {"ticker": sa.Text, "measure": sa.Text, "amount": sa.Double},
    "key_rates": {"curve": sa.Text, "tenor_years": sa.Double, "dv01": sa.Double},
    "spread_risks": {"series": sa.Text, "bonds": sa.Integer, "value": sa.Double, "cs01": sa.Double},
    "greeks": {"underlying": sa.Text, **_GREEKS},
    "grid_points": dict.fromkeys(("price_move_pct", "volatility_points", "pnl"), sa.Double),
    "revaluations": {"nonlinear_on": sa.Date, "is_switched": sa.Boolean},
}
_REPLACED_VIEWS = ("v_positions", "v_pnl")


def upgrade() -> None:
    for table, columns in _NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    for table, columns in _NEW_RESULTS.items():
        op.create_table(
            table,
            sa.Column("run_id", sa.Integer(), nullable=False),
            sa.Column("line", sa.Integer(), nullable=False),
            *(sa.Column(name, kind, nullable=False) for name, kind in columns.items()),
            sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=f"fk_{table}_run_id"),
            sa.PrimaryKeyConstraint("run_id", "line", name=f"pk_{table}"),
            sqlite_with_rowid=False,
        )
    _create_views()


def _create_views() -> None:
    """PostgreSQL replaces a view in place, which keeps its grants and the views built on it."""
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    views = Path(__file__).with_name("0004_views.sql").read_text(encoding="utf-8")
    for name, query in re.findall(r"CREATE VIEW (\w+) AS(.*?);", views, flags=re.DOTALL):
        if is_sqlite and name in _REPLACED_VIEWS:
            op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE {'' if is_sqlite else 'OR REPLACE '}VIEW {name} AS{query}")
