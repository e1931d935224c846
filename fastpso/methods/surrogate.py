"""`surrogate`. Its searches are in `fastpso/surrogate/`, and run on the host."""

from dataclasses import dataclass
from typing import Any

from fastpso.common import checks
from fastpso.kernels.problem import PERMUTATION
from fastpso.kernels.swarm import Swarm
from fastpso.methods.base import Conditions, Method, Pick
from fastpso.space.box import Space


class _NoKernel(Swarm):
    """Never run: a launch needs a state class to give the results their shape."""


@dataclass(frozen=True, kw_only=True)
class Surrogate(Method):
    """For costly functions: picks each point from models of all evaluations so far.

    A global search on radial basis functions and a local trust region share their points. It
    calls the function as Python, and takes milliseconds for each proposal. `particles` is how many
    points it proposes at once, by default one for each worker.

    step: the size of the first steps, as a share of each variable's range. Make it smaller if `x0`
        is known to be near the optimum.
    """

    name = "surrogate"
    kernel = _NoKernel
    on_host = is_asynchronous = True

    step: float = 0.2

    def _check(self) -> None:
        checks.real("step", self.step, 1e-6, 0.3)
        if self.constraint_rule != "feasibility":
            raise ValueError(
                "surrogate models the constraints, so its constraint_rule must be "
                f'"feasibility", not {self.constraint_rule!r}'
            )

    def _pick(self, space: Space, conditions: Conditions) -> Pick:
        if reason := unfit_for_surrogate(space, conditions):
            raise ValueError(f'method "surrogate" does not take {reason}: use "auto"')
        return Pick(self)

    def _default_particles(self, dims: int) -> int:
        return 1

    def _values(self, particles: int, space: Space) -> dict[str, Any]:
        return {"iteration_size": particles}


def unfit_for_surrogate(space: Space, conditions: Conditions) -> str:
    if (space.kinds == PERMUTATION).any():
        return "a Permutation"
    return "an objective that moves" if conditions.moving else ""
