"""The compiled engines that might run a request, fastest first, and why each one does not."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fastpso.frontend import Cause, Untraceable, trace
from fastpso.objectives.functions import Evaluator
from fastpso.objectives.python import equality_tolerances
from fastpso.solving.objections import Doubt, Objection
from fastpso.solving.request import Request


@dataclass(eq=False)
class Engines:
    """Iterate for the evaluators, and `reject` each that fails: that decides which comes next."""

    request: Request
    #: Whether the caller demands compiled code, and so accepts Numba's seconds of compiling.
    insists: bool = False
    allows_numba: bool = True
    #: Whether a GPU is at hand. It can run only the front end's evaluators.
    has_gpu: bool = False
    #: Whether to refuse a function that writes to its point.
    read_only: bool = False
    #: Whether to take one that counts its calls. The caller must then keep its counters.
    counts: bool = False
    #: A compiled evaluator of the same functions and space, to try before making another.
    known: Evaluator | None = None
    #: For `engine_reason`.
    reasons: list[str] = field(default_factory=list)
    #: The latest objection, and why the front end did not take the functions.
    objection: Objection | None = field(init=False, default=None)
    refusal: Untraceable | None = field(init=False, default=None)

    def reject(self, engine: str, objection: Objection) -> None:
        self.objection = objection
        self.reasons.append(f"{engine} was set aside: {objection}")

    def __iter__(self) -> Iterator[Evaluator]:
        functions, space = self.request.functions, self.request.space
        if "raise" in np.geterr().values():
            self._refuse("NumPy is set to raise on floating-point errors")
            return
        if self.known and (self.known.engine == "cpu-simd" or not self.has_gpu):
            yield self.known
        numba_can = self.allows_numba and not functions.vectorized
        is_jitted = numba_can and all(hasattr(each, "py_func") for each in functions.callables)
        numba_first = is_jitted and not self.has_gpu
        if numba_first:
            self.reasons.append("it is written for Numba")
            yield from self._from_numba()
        try:
            yield (traced := trace(functions, space, False, self.read_only, self.counts))
            if traced.traits.could_unroll and self._failed_for(Doubt.NEEDS_PYTHON):
                # Unrolled, a loop's integers are constants and may exceed 64 bits, as in Python.
                yield trace(functions, space, True, self.read_only, self.counts)
            # Numba keeps Python's order of operations, and so may keep its bits.
            numba_may = self.insists and self._failed_for(Doubt.CHAOTIC)
            numba_may = numba_may or (is_jitted and not numba_first)
        except Untraceable as refusal:
            self.refusal = refusal
            self._refuse(str(refusal))
            is_hopeless = refusal.cause in (Cause.EFFECT, Cause.ERROR, Cause.ENDLESS) or numba_first
            numba_may = (self.insists or refusal.has_jitted) and not is_hopeless
        if numba_can and numba_may:
            yield from self._from_numba()

    def _refuse(self, reason: str) -> None:
        self.objection = Objection(Doubt.REFUSED, reason)
        self.reasons.append(reason)

    def _failed_for(self, kind: Doubt) -> bool:
        return self.objection is not None and self.objection.kind is kind

    def _from_numba(self) -> Iterator[Evaluator]:
        from fastpso import jitted  # Numba is slow to import

        functions, space = self.request.functions, self.request.space
        try:
            tolerances = equality_tolerances(functions, space.some_point())
            # Python floats raise on division by zero and NumPy's do not; try Numba with each rule.
            for strict in (True, False):
                yield jitted.compile_functions(
                    functions, space.dims, space.dtype, tolerances, strict
                )
        except Untraceable as refusal:
            self._refuse(str(refusal))
