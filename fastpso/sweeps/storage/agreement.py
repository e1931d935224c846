"""Whether runs belong together: how a store differs from a call, or from another store."""

from dataclasses import dataclass, field

import numpy as np

from fastpso.fingerprint import software
from fastpso.fingerprint.parts import KEYWORD_PART, Fingerprint
from fastpso.sweeps.design import Design
from fastpso.sweeps.grid import Grid
from fastpso.sweeps.labels import describe
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.storage import matching
from fastpso.sweeps.storage.manifest import STORE_AND_CALL, Digests, Manifest, differences

Sides = tuple[str, str]
_MOST_DIFFERENCES = 6


@dataclass
class Disagreement:
    """Differences, as messages. Forcing overrides `code` and `versions`, but never `plan`."""

    plan: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)
    versions: list[str] = field(default_factory=list)

    def add_digests(self, outline: Outline, one: Digests, other: Digests, sides: Sides) -> None:
        """Records how two sets of digests differ. `outline` is that of the store with `one`."""
        known = {
            name: digest
            for name, digest in other.fingerprint.items()
            if name in one.fingerprint or not name.startswith(KEYWORD_PART)
        }
        where = ""
        if len(one.problems) < len(outline.problems):
            where = f" ({describe(outline.problem_of(outline.problems[one.problems[0]][0]))})"
        self.plan += [text + where for text in differences(one.search, other.search, sides)]
        self.code += [text + where for text in differences(one.fingerprint, known, sides)]

    def add_versions(self, one: Manifest, other: Manifest, sides: Sides) -> None:
        """Compares only the libraries that both use; any other belongs to an unshared problem."""
        shared = {name: text for name, text in other.versions.items() if name in one.versions}
        self.versions += differences({name: one.versions[name] for name in shared}, shared, sides)


def listed(found: list[str]) -> str:
    more = f"; and {extra} more" if (extra := len(found[_MOST_DIFFERENCES:])) else ""
    return "; ".join(found[:_MOST_DIFFERENCES]) + more


def plan_of(outline: Outline, free: list[str]) -> dict[str, str]:
    """What all runs of a store have in common, less what is `free` to differ."""
    values = {
        name: getattr(outline, name) for name in ("runs", "seed", "dims", "dtype", "maximize")
    }
    values.update(outline.options, history=bool(outline.history_points))
    del values["problem"]  # only a label; the fingerprint identifies the problem
    return {name: repr(value) for name, value in values.items() if name not in free}


class Call:
    """A sweep that is about to use a store."""

    def __init__(self, design: Design, outline: Outline, compiled: bool) -> None:
        self._design, self._compiled, self.outline = design, compiled, outline
        self._versions = dict(software.own_versions())
        digests = [self._digest([number]) for number in range(len(design.subjects))]
        self.manifest = Manifest(outline, digests, self._versions)

    def _digest(self, problems: list[int]) -> Digests:
        search, code = Fingerprint(), Fingerprint()
        for subject in (self._design.subjects[number] for number in problems):
            space, functions = subject.space, subject.functions
            search.add("bounds", [space.low, space.high, space.kinds, space.choices])
            if space.form:
                parts = [(p.name, p.kind, p.size, p.options) for p in space.form.parts]
                search.add("the variables", parts)
            if subject.reference is not None:
                search.add("the reference point", subject.reference.tolist())
                search.add("the objectives to maximize", [sign < 0 for sign in subject.signs])
            search.add("x0", subject.x0)
            for name in ("feasible_only", "vectorized", "moving", "noise"):
                search.add(name, getattr(functions, name))
            if self._design.target_error is not None:
                search.add("the optimum", subject.optimum)
            code.add("fun", functions.fun)
            code.add("the number of args", len(functions.args))
            for number, argument in enumerate(functions.args):
                code.add(f"args[{number}]", argument)
            limits = [(c.fun, c.args, c.lower, c.upper, c.tolerance) for c in functions.constraints]
            code.add("constraints", limits)
        code.add("compile", "auto" if self._compiled else False)
        self._versions.update(code.libraries)
        return Digests(problems, search.parts, code.parts)

    def as_resumption(self, stored: Manifest) -> Disagreement:
        old, new = stored.outline, self.outline
        plan = _grid_differences(old.labels, new.labels)
        same_problems = len(old.problems) == len(new.problems)
        numbers = [number if same_problems else -1 for number in range(len(old.problems))]
        return self._compare(
            stored, numbers, plan + differences(plan_of(old, []), plan_of(new, []))
        )

    def as_extension(self, stored: Manifest) -> tuple[Disagreement, np.ndarray]:
        """What forbids extending the store, and each stored setting's index in this call's grid."""
        old, new = stored.outline, self.outline
        arguments = matching.arguments_in_grids(old, new)
        numbers, places = matching.find_in(self.manifest, stored)
        free = ["runs", *arguments, *(["dims"] if len(new.problems) > 1 else [])]
        plan = differences(plan_of(old, free), plan_of(new, free))
        if new.runs < old.runs:
            plan.append(f"runs is {old.runs} in the store and only {new.runs} here")
        if len(lacking := np.flatnonzero(places < 0)):
            plan.append(
                f"the grid lacks {len(lacking):,} of the store's settings, such as "
                f"({matching.in_full(old, lacking[0])}), and extend needs them beside the new ones"
            )
        return self._compare(stored, numbers, plan), places

    def _compare(self, stored: Manifest, numbers: list[int], plan: list[str]) -> Disagreement:
        """`numbers` has this call's number for each of the store's problems, or -1."""
        found = Disagreement(plan)
        for old in stored.digests:
            own = [numbers[problem] for problem in old.problems]
            if -1 not in own:
                new = self.manifest.digests[own[0]] if len(own) == 1 else self._digest(own)
                found.add_digests(stored.outline, old, new, STORE_AND_CALL)
        found.add_versions(stored, self.manifest, STORE_AND_CALL)
        return found


def _grid_differences(stored: Grid, given: Grid) -> list[str]:
    if stored.values.keys() != given.values.keys():
        return [f"the grid has {list(stored.values)} in the store and {list(given.values)} here"]
    if len(stored) != len(given):
        return [f"the grid has {len(stored):,} settings in the store and {len(given):,} here"]
    if vars(stored) == vars(given) and list(stored.values) == list(given.values):
        return []
    index = next((k for k in range(len(stored)) if stored[k] != given[k]), None)
    if index is None:
        return []
    one, other = describe(stored[index]), describe(given[index])
    if one == other:  # they differ in digits that `describe` leaves out
        one, other = str(stored[index]), str(given[index])
    return [f"setting {index} of the grid is ({one}) in the store and ({other}) here"]
