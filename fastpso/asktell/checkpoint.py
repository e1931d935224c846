"""The saved form of an `Optimizer`: a NumPy .npz archive with no pickled objects.

Its entry "header" is JSON: the format's name and version, the arguments, and the state's single
numbers. Every other entry is a state array, under the name of its field in the kernel.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastpso.solving.overlapping import KERNEL
from fastpso.version import __version__

FORMAT = "fastpso.Optimizer"
_OF_OPEN_RUNS = ("is_open", "reason", "repeats")


@dataclass
class Checkpoint:
    arguments: dict[str, Any]
    state: dict[str, Any]
    #: How many points a `tell` without `points` is for; in a run of whole steps, a bool.
    asked: int
    #: Whether points go out and come back one by one, and if `auto` chose the method for that, why.
    is_open: bool = False
    reason: str = ""
    #: Whether the latest points came from an `ask` without a count, which then gives them again.
    repeats: bool = True


def _to_version_2(saved: Checkpoint) -> None:
    """`PSO()` left to itself now has adaptive offsets; an earlier one keeps its random links."""
    if "own_ball" in saved.state:  # TRIBES drew two directions, and now draws one
        del saved.state["own_ball"]
        saved.state["direction"] = saved.state.pop("guide_ball")
    if "link" in saved.state:
        saved.state["offsets"] = np.zeros(0, np.int32)
    method, given = saved.arguments["method"]["method"], saved.arguments["method"]["with"]
    if method == "pso" and all(given[name] is None for name in ("w", "c1", "c2", "topology")):
        given.update(w=0.76, c1=0.8, c2=0.95, topology="adaptive_random")
        given["neighbours"] = given["neighbours"] or 6
        given["restart"] = 25 if given["restart"] == "auto" else given["restart"]


def _to_version_3(saved: Checkpoint) -> None:
    """Bounds may now have names and more kinds, and there may be several objectives.

    `PSO()` left to itself no longer restarts under a short patience; an earlier one still does.
    """
    saved.arguments["objectives"] = 1
    method, given = saved.arguments["method"]["method"], saved.arguments["method"]["with"]
    if method == "pso" and all(given[name] is None for name in ("w", "c1", "c2", "topology")):
        given["restart"] = 25 if given["restart"] == "auto" else given["restart"]


def _to_version_4(saved: Checkpoint) -> None:
    """Two fields have new names."""
    for old, new in (("kept", "population"), ("old_kept", "old_population")):
        if old in saved.state:
            saved.state[new] = saved.state.pop(old)


def _to_version_5(saved: Checkpoint) -> None:
    """A run may now be open, and its arguments may have `x0`. Earlier ones have neither."""


#: Entry k turns a checkpoint of version k + 1 into one of the next version, in place. Any change
#: to a kernel's state fields, or to what they or a method's parameters mean, needs one more.
MIGRATIONS: list[Callable[[Checkpoint], None]] = [
    _to_version_2,
    _to_version_3,
    _to_version_4,
    _to_version_5,
]


def current_version() -> int:
    return len(MIGRATIONS) + 1


def encode(checkpoint: Checkpoint) -> bytes:
    arrays = {name: value for name, value in checkpoint.state.items() if value.ndim}
    header = {
        "format": FORMAT,
        "version": current_version(),
        "written_by": __version__,
        "arguments": checkpoint.arguments,
        "asked": checkpoint.asked,
        **{name: getattr(checkpoint, name) for name in _OF_OPEN_RUNS},
        "scalars": {k: v.item() for k, v in checkpoint.state.items() if k not in arrays},
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.array(json.dumps(header).encode()), **arrays)
    return buffer.getvalue()


def decode(data: bytes, source: str) -> Checkpoint:
    """Brought up to the current version. `source` names the data in errors."""
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").item())
        if header["format"] != FORMAT or (version := int(header["version"])) < 1:
            raise KeyError("format")
        if version <= current_version():
            state = {**header["scalars"], **arrays}
            later = {name: header[name] for name in _OF_OPEN_RUNS if name in header}
            checkpoint = Checkpoint(header["arguments"], state, header["asked"], **later)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{source} is not a saved Optimizer, or is damaged") from error
    if version > current_version():
        raise ValueError(
            f"{source} has format version {version}, from fastpso {header.get('written_by')}; "
            f"this release reads up to version {current_version()}, so upgrade fastpso"
        )
    for migrate in MIGRATIONS[version - 1 :]:
        migrate(checkpoint)
    return checkpoint


def check_fields(saved: Checkpoint, expected: Mapping[str, np.ndarray], source: str) -> None:
    """Kernels do not check their indices, so their state must fit exactly. The host's may grow."""
    state = saved.state
    fixed = [k for k in expected if k in state and (not saved.is_open or KERNEL in k)]

    def form(value: Any) -> tuple[Any, ...]:
        array = np.asarray(value)
        return array.shape, array.dtype.name if array.ndim else array.dtype.kind == "f"

    misfits = state.keys() ^ expected.keys()
    misfits |= {k for k in fixed if form(state[k]) != form(expected[k])}
    if misfits:
        raise ValueError(
            f"{source} does not fit its method: the state differs in {', '.join(sorted(misfits))}"
        )
