"""Yield curves, spreads and implied volatilities, and their view."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_VIEW = """
CREATE VIEW v_levels AS
WITH standing AS (
    SELECT l.* FROM levels l
    WHERE NOT EXISTS (
        SELECT 1 FROM price_rollbacks k
        WHERE k.instrument_id = l.instrument_id
          AND k.to_batch < l.batch_id AND l.batch_id < k.batch_id
    )
), ranked AS (
    SELECT s.*, ROW_NUMBER() OVER (
        PARTITION BY instrument_id, day, tenor_years ORDER BY batch_id DESC
    ) AS age
    FROM standing s
)
SELECT i.symbol, r.day AS level_date, NULLIF(r.tenor_years, 0) AS tenor_years, r.level_pct,
       b.stored_at
FROM ranked r
JOIN instruments i ON i.id = r.instrument_id
JOIN price_batches b ON b.id = r.batch_id
WHERE r.age = 1 AND r.level_pct IS NOT NULL
"""


def upgrade() -> None:
    op.create_table(
        "levels",
        sa.Column("instrument_id", sa.Integer(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("tenor_years", sa.Double(), nullable=False),
        sa.Column("batch_id", sa.Integer(), nullable=False),
        sa.Column("level_pct", sa.Double()),
        sa.ForeignKeyConstraint(
            ["instrument_id"], ["instruments.id"], name="fk_levels_instrument_id"
        ),
        sa.ForeignKeyConstraint(["batch_id"], ["price_batches.id"], name="fk_levels_batch_id"),
        sa.PrimaryKeyConstraint(
            "instrument_id", "day", "tenor_years", "batch_id", name="pk_levels"
        ),
        sqlite_with_rowid=False,
    )
    op.execute(_VIEW)
