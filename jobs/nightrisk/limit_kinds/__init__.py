"""The kinds of limit, by `measure`. The configuration reads them, so they load no solver."""

from nightrisk.limit_kinds import exposure, stress, tail
from nightrisk.limit_kinds.kind import TAIL_KEYS, LimitKind

LIMIT_KINDS = {
    "var_pct": LimitKind("VaR", tail.var, TAIL_KEYS, rests_on_model=True),
    "es_pct": LimitKind("ES", tail.es, TAIL_KEYS, rests_on_model=True),
    "relative_var_pct": LimitKind(
        "relative VaR", tail.relative_var, (*TAIL_KEYS, "reference"), rests_on_model=True
    ),
    "stress_loss_pct": LimitKind(
        "Stress loss", stress.worst_loss, ("scenario",), rests_on_model=True
    ),
    "leverage_pct": LimitKind("Leverage", exposure.leverage),
    "concentration_pct": LimitKind("Concentration", exposure.concentration),
}
