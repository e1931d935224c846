"""The parameters of simulated annealing."""

from dataclasses import dataclass

from fastpso.common import checks
from fastpso.kernels.methods import anneal
from fastpso.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Anneal(Method):
    """Simulated annealing (Kirkpatrick et al. 1983), in `particles` independent chains.

    It is made for permutations: a move reverses a stretch, moves an item or swaps two.

    temperature: the first, as a share of the mean change in value over the first moves.
    cooling: the factor by which the temperature falls over the budget.
    """

    name = "anneal"
    kernel = anneal.Anneal

    temperature: float = 0.15
    cooling: float = 0.15

    def _check(self) -> None:
        checks.real("temperature", self.temperature, 0)
        checks.real("cooling", self.cooling, 1e-30, 1)

    def _default_particles(self, dims: int) -> int:
        return 8
