"""CMA-ES that starts again with a larger population whenever it stalls (Auger and Hansen 2005)."""

from fastpso.kernels.language import parameter
from fastpso.kernels.phases.cma import CMA, ask_cma, begin_cma, tell_cma
from fastpso.kernels.phases.search import (
    begin_search,
    feasible_value,
    keep_candidates,
    start_anywhere,
)


class CMAES(CMA):
    first_sigma: float = parameter()
    growth: float = parameter()

    def start(s) -> None:
        begin_search(s)
        begin_cma(s, s.first_sigma, s.count)

    def ask(s) -> None:
        ask_cma(s)

    def tell(s) -> bool:
        keep_candidates(s)
        if s.asked == s.count and not tell_cma(s):
            s.rival = feasible_value(s, s.best, 0)
            start_anywhere(s)
            begin_cma(s, s.first_sigma, int(min(float(s.n), s.growth * float(s.count))))
        return True
