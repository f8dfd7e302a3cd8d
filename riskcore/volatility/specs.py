"""Which volatility models exist, and their names."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias, cast, get_args

from riskcore.errors import DataError

Family: TypeAlias = Literal["garch", "gjr", "egarch"]
Distribution: TypeAlias = Literal["normal", "t", "ged"]

FAMILIES: tuple[Family, ...] = get_args(Family)
DISTRIBUTIONS: tuple[Distribution, ...] = get_args(Distribution)
MAX_LAGS = 2

_NAME = re.compile(r"([a-z]+)\((\d{1,3})(?:,(\d{1,3}))?\)-([a-z]+)")


@dataclass(frozen=True)
class Spec:
    """One model, with `p` lags of shocks and `q` of variance. Pure ARCH is `q = 0`.

    garch:  σ²ₜ = ω + Σαᵢε²ₜ₋ᵢ + Σβⱼσ²ₜ₋ⱼ
    gjr:    adds γε²ₜ₋₁ when εₜ₋₁ < 0
    egarch: ln σ²ₜ = ω + Σ[αᵢ(|zₜ₋ᵢ| − √(2/π)) + γᵢzₜ₋ᵢ] + Σβⱼ ln σ²ₜ₋ⱼ

    `dist` is the distribution of the shock z = ε/σ, scaled to unit variance.
    """

    family: Family
    p: int
    q: int
    dist: Distribution

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise DataError(
                f"Unknown volatility family {self.family!r}. Use one of {', '.join(FAMILIES)}."
            )
        if self.dist not in DISTRIBUTIONS:
            raise DataError(
                f"Unknown distribution {self.dist!r}. Use one of {', '.join(DISTRIBUTIONS)}."
            )
        if self.p not in range(1, MAX_LAGS + 1) or self.q not in range(MAX_LAGS + 1):
            raise DataError(
                f"{self.name} has unsupported lags. Use 1 to {MAX_LAGS} lags of shocks "
                f"and 0 to {MAX_LAGS} lags of variance."
            )

    @property
    def name(self) -> str:
        return f"{self.family}({self.p},{self.q})-{self.dist}"

    @property
    def o(self) -> int:
        """The number of asymmetry terms γ."""
        return {"garch": 0, "gjr": 1, "egarch": self.p}[self.family]

    def __str__(self) -> str:
        return self.name


def parse_spec(name: str) -> Spec:
    """Read a name such as "gjr(1,1)-t". "arch(2)-normal" is short for "garch(2,0)-normal"."""
    match = _NAME.fullmatch("".join(name.lower().split()))
    if match is None or (match[1] == "arch") != (match[3] is None):
        raise DataError(
            f"Cannot read the volatility model {name!r}. Write family(p,q)-distribution, "
            "such as garch(1,1)-normal, gjr(1,1)-t or egarch(2,1)-ged, or arch(p)-distribution."
        )
    family = "garch" if match[1] == "arch" else match[1]
    return Spec(
        cast(Family, family), int(match[2]), int(match[3] or 0), cast(Distribution, match[4])
    )


SPECS: tuple[Spec, ...] = tuple(
    Spec(family, p, q, dist)
    for family in FAMILIES
    for p, q in ((1, 1), (1, 2), (2, 1), (2, 2))
    if family == "garch" or (p, q) != (2, 2)
    for dist in DISTRIBUTIONS
)
