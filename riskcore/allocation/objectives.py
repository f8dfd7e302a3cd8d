"""What the advice may minimise. The configuration reads this, so solvers are only named here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Objective:
    """`title` completes "… weights", and `aim` "This advice …".

    `solver` is the `module:function` that finds the weights, as `targets.target_weights` does: it
    takes the same arguments and raises the same errors.
    """

    title: str
    aim: str
    solver: str


OBJECTIVES = {
    "min_variance": Objective(
        "minimum-variance", "minimises variance", "riskcore.allocation.targets:target_weights"
    ),
}
