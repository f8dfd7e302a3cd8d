"""Voided runs, the modelled share beside each figure, and the notional of a position."""

import re
from pathlib import Path

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("positions", sa.Column("notional", sa.Double()))
    for table in ("runs", "books", "forecasts", "outcomes", "breach_events"):
        op.add_column(table, sa.Column("voided_after_run", sa.Integer()))
    op.add_column("breach_events", sa.Column("added_after_run", sa.Integer()))
    op.add_column("runs", sa.Column("voided_at", sa.DateTime()))
    op.add_column("runs", sa.Column("voided_by", sa.Text()))
    op.add_column("runs", sa.Column("void_note", sa.Text()))
    _unique_unless_void("runs", "portfolio_id", "as_of", "revision")
    _unique_unless_void("forecasts", "portfolio_id", "as_of")
    op.create_table(
        "price_rollbacks",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("to_batch", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name="fk_price_rollbacks_instrument_id"
        ),
        sa.ForeignKeyConstraint(
            ["batch_id"], ["price_batches.id"], name="fk_price_rollbacks_batch_id"
        ),
        sa.PrimaryKeyConstraint("instrument_id", "batch_id", name="pk_price_rollbacks"),
    )
    _replace_views()


def _is_sqlite() -> bool:
    return op.get_bind().dialect.name == "sqlite"


def _unique_unless_void(table: str, *columns: str) -> None:
    """SQLite rebuilds the table. Its legacy renaming leaves views alone, analysts' own included."""
    name = "_".join((table, *columns))
    if _is_sqlite():
        op.execute("PRAGMA legacy_alter_table = ON")
    with op.batch_alter_table(table, table_kwargs={"sqlite_autoincrement": True}) as batch:
        batch.drop_constraint(f"uq_{name}", type_="unique")
    if _is_sqlite():
        op.execute("PRAGMA legacy_alter_table = OFF")
    stands = sa.text("voided_after_run IS NULL")
    op.create_index(
        f"ix_{name}",
        table,
        list(columns),
        unique=True,
        sqlite_where=stands,
        postgresql_where=stands,
    )


def _replace_views() -> None:
    """PostgreSQL replaces each in place, which keeps its grants and the views built on it."""
    views = Path(__file__).with_name("0002_views.sql").read_text(encoding="utf-8")
    for name, query in re.findall(r"CREATE VIEW (\w+) AS(.*?);", views, flags=re.DOTALL):
        if _is_sqlite():
            op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE {'' if _is_sqlite() else 'OR REPLACE '}VIEW {name} AS{query}")
