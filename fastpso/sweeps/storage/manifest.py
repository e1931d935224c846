"""The record of what a store holds."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from fastpso.sweeps.grid import Grid
from fastpso.sweeps.outline import Outline

FORMAT = 2
STORE_AND_CALL = ("in the store", "here")


class NewerFormatError(ValueError):
    pass


@dataclass(frozen=True)
class Digests:
    """The digests that identify a problem. Format 1 has one record for all problems together."""

    #: The problems' numbers in the outline.
    problems: list[int]
    #: The bounds and the like, which no resumed sweep may change.
    search: dict[str, str]
    #: The user's functions and data.
    fingerprint: dict[str, str]


@dataclass(frozen=True, eq=False)
class Manifest:
    outline: Outline
    digests: list[Digests]
    versions: dict[str, str]
    #: The differences that `force_resume` has let through.
    forced: list[str] = field(default_factory=list)
    #: How often the settings have been renumbered. Only parts of this generation count.
    generation: int = 0

    def to_json(self) -> bytes:
        outline = {f.name: getattr(self.outline, f.name) for f in dataclasses.fields(Outline)}
        outline["labels"] = vars(self.outline.labels)
        digests = list(map(vars, self.digests))
        record = {"format": FORMAT, **vars(self), "outline": outline, "digests": digests}
        return json.dumps(record, indent=1, allow_nan=False).encode()

    @classmethod
    def from_json(cls, text: bytes) -> "Manifest":
        record = json.loads(text)
        if (version := record.pop("format")) > FORMAT:
            raise NewerFormatError(
                f"has format {version}, and this fastpso reads up to {FORMAT}: upgrade fastpso"
            )
        fields = record.pop("outline")
        outline = Outline(**{**fields, "labels": Grid(**fields["labels"])})
        if version == 1:
            _migrate_format_1(record, outline)
        return cls(outline, [Digests(**each) for each in record.pop("digests")], **record)


def _migrate_format_1(record: dict[str, Any], outline: Outline) -> None:
    outline.options["target_error"] = None
    parts = {name: record.pop(name) for name in ("search", "fingerprint")}
    record["digests"] = [{"problems": list(range(len(outline.problems))), **parts}]


def differences(
    stored: dict[str, str], given: dict[str, str], sides: tuple[str, str] = STORE_AND_CALL
) -> list[str]:
    """The differences as messages. Changed values come first, as they often explain the rest."""
    changed = [
        f"{name} has changed"
        if "#" in (stored[name][:1], given[name][:1])
        else f"{name} is {stored[name]} {sides[0]} and {given[name]} {sides[1]}"
        for name in stored
        if name in given and stored[name] != given[name]
    ]
    gone = [f"{name} is no longer used" for name in stored if name not in given]
    return changed + gone + [f"{name} is new" for name in given if name not in stored]
