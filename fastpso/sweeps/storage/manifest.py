"""The record of what a store holds, and how one sweep differs from another."""

import dataclasses
import json
from dataclasses import dataclass, field

from fastpso.sweeps.design import Design
from fastpso.sweeps.grid import Grid
from fastpso.sweeps.labels import describe
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.storage import software
from fastpso.sweeps.storage.fingerprint import KEYWORD_PART, Fingerprint

FORMAT = 1


class NewerFormatError(ValueError):
    pass


@dataclass(frozen=True, eq=False)
class Manifest:
    outline: Outline
    #: Digests of the bounds and the like, which no resumed sweep may change.
    search: dict[str, str]
    #: Digests of the user's functions and data.
    fingerprint: dict[str, str]
    versions: dict[str, str]
    #: The differences that `force_resume` has let through.
    forced: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, design: Design, outline: Outline, compiled: bool) -> "Manifest":
        search, code = Fingerprint(), Fingerprint()
        for subject in design.subjects:
            space, model = subject.space, subject.model
            search.add("bounds", [space.low, space.high, space.kinds, space.choices])
            search.add("x0", subject.x0)
            for name in ("feasible_only", "vectorized", "moving", "noise"):
                search.add(name, getattr(model, name))
            code.add("fun", model.fun)
            code.add("the number of args", len(model.args))
            for number, argument in enumerate(model.args):
                code.add(f"args[{number}]", argument)
            limits = [(c.fun, c.args, c.lower, c.upper, c.tolerance) for c in model.constraints]
            code.add("constraints", limits)
        code.add("compile", "auto" if compiled else False)
        versions = {**software.own_versions(), **code.libraries}
        return cls(outline, search.parts, code.parts, versions)

    def to_json(self) -> bytes:
        outline = {f.name: getattr(self.outline, f.name) for f in dataclasses.fields(Outline)}
        outline["labels"] = vars(self.outline.labels)
        record = {"format": FORMAT, **vars(self), "outline": outline}
        return json.dumps(record, indent=1, allow_nan=False).encode()

    @classmethod
    def from_json(cls, text: bytes) -> "Manifest":
        record = json.loads(text)
        if (version := record.pop("format")) > FORMAT:
            raise NewerFormatError(
                f"has format {version}, and this fastpso reads up to {FORMAT}: upgrade fastpso"
            )
        outline = record.pop("outline")
        return cls(Outline(**{**outline, "labels": Grid(**outline["labels"])}), **record)

    def plan_differences(self, other: "Manifest") -> list[str]:
        """Worded for `self` in the store and `other` in the call."""
        own, others = _plan(self.outline), _plan(other.outline)
        return [
            *_grid_differences(self.outline.labels, other.outline.labels),
            *differences(own, others),
            *differences(self.search, other.search),
        ]

    def code_differences(self, other: "Manifest") -> list[str]:
        known = {
            name: digest
            for name, digest in other.fingerprint.items()
            if name in self.fingerprint or not name.startswith(KEYWORD_PART)
        }
        return differences(self.fingerprint, known)


def _plan(outline: Outline) -> dict[str, str]:
    values = {
        name: getattr(outline, name) for name in ("runs", "seed", "dims", "dtype", "maximize")
    }
    values.update(outline.options, history=bool(outline.history_points))
    del values["problem"]  # only a name: the fingerprint knows better
    return {name: repr(value) for name, value in values.items()}


def differences(stored: dict[str, str], given: dict[str, str]) -> list[str]:
    """Changed values come first, since parts that come and go follow from them."""
    changed = [
        f"{name} has changed"
        if "#" in (stored[name][:1], given[name][:1])
        else f"{name} is {stored[name]} in the store and {given[name]} here"
        for name in stored
        if name in given and stored[name] != given[name]
    ]
    gone = [f"{name} is no longer used" for name in stored if name not in given]
    return changed + gone + [f"{name} is new" for name in given if name not in stored]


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
