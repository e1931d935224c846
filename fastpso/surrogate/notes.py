"""What the searches have worked out from the points, such as a radius, as bytes for a checkpoint.

With its notes a search goes on exactly. It can do without them, so those of another release are
passed over, and the searches are free to change.
"""

import dataclasses
import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

# Raise it when a field changes its meaning. A change of the names is noticed without.
_VERSION = 1


def write(parts: Mapping[str, Any]) -> np.ndarray:
    file = io.BytesIO()
    np.savez(file, **{name: getattr(part, key) for name, part, key in _fields(parts)})
    return np.frombuffer(file.getvalue(), np.uint8)


def read(written: np.ndarray, parts: Mapping[str, Any]) -> None:
    fields = list(_fields(parts))
    with np.load(io.BytesIO(written.tobytes()), allow_pickle=False) as stored:
        if set(stored) == {name for name, _, _ in fields}:
            for name, part, key in fields:
                value = stored[name]
                setattr(part, key, value if value.ndim else value.item())


def _fields(parts: Mapping[str, Any]) -> Iterator[tuple[str, Any, str]]:
    for name, part in parts.items():
        for each in dataclasses.fields(part):
            if each.name not in ("cube", "archive"):
                yield f"{name}_{each.name}_{_VERSION}", part, each.name
