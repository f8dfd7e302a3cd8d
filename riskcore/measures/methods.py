"""The names of the VaR and ES methods."""

from typing import Literal, TypeAlias, get_args

Method: TypeAlias = Literal[
    "dcc_filtered",
    "dcc_refiltered",
    "dcc_fhs",
    "ccc_fhs",
    "dcc_normal",
    "ccc_normal",
    "dcc_monte_carlo",
    "book_filtered",
    "historical",
    "ewma",
]
METHODS: tuple[Method, ...] = get_args(Method)

SCALED_METHODS: tuple[Method, ...] = (
    "dcc_filtered",
    "dcc_refiltered",
    "book_filtered",
    "historical",
    "ewma",
)
"""Beyond one day, these take their one-day figure times √h."""
