"""Reads a store, and opens one for a sweep to add to.

Every file but the parts begins with `_` or `.`, which makes Parquet readers pass over it.
"""

import contextlib
import dataclasses
import os
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fastpso import checks, files
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import Chunk, Results, bytes_per_row, check_fits, column_shapes
from fastpso.sweeps.storage import lock, parts
from fastpso.sweeps.storage.manifest import Manifest, NewerFormatError, differences
from fastpso.sweeps.study import Study

# The copy stands in if the first is torn.
_MANIFESTS = ("_manifest.json", "_manifest.copy.json")
# Windows and its cloud drives put these, hidden, into folders that look empty.
_EXPLORER_FILES = ("desktop.ini", "thumbs.db")
_READ_AT_ONCE_BYTES = 2**23
_MOST_DIFFERENCES = 6


def load_study(path: str | os.PathLike[str]) -> Study:
    """The study in a store, finished or not, even while a sweep writes to it. No code is run."""
    return load_store(path)[0]


def load_store(path: str | os.PathLike[str]) -> tuple[Study, Manifest]:
    folder = as_folder("path", path)
    manifest = read_manifest(folder)
    if manifest is None:
        raise FileNotFoundError(
            f"there is no study in {str(path)!r}: give the folder that was a sweep's store"
        )
    return Study(manifest.outline, _read_results(folder, manifest.outline, [])), manifest


def as_folder(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a folder, not {checks.show(path)}")
    files.check_name(name, path)
    parts.arrow()
    folder = Path(path).expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{name} must be a folder, but {str(path)!r} is a file")
    return folder


def read_manifest(folder: Path) -> Manifest | None:
    present = [folder / name for name in _MANIFESTS if (folder / name).exists()]
    for path in present:
        try:
            return Manifest.from_json(files.read_whole(path))
        except NewerFormatError as error:
            raise ValueError(f"the store {str(folder)!r} {error}") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
    if present or (folder.is_dir() and parts.list_parts(folder)):
        raise ValueError(
            f"the manifest of the store {str(folder)!r} is damaged or lost, and so is its copy; "
            "pandas.read_parquet on the folder still reads the finished runs"
        )
    return None


def _read_results(folder: Path, outline: Outline, unsaved: list[Chunk]) -> Results:
    advice = "read the store in pieces, with pyarrow.dataset or Dask"
    check_fits(outline.settings, outline.runs, bytes_per_row(outline), advice)
    results = Results(outline)
    for path in parts.list_parts(folder):
        if (chunk := parts.read_part(path, list(column_shapes(outline)))) is not None:
            results.add(chunk)
        else:
            message = f"{path} is damaged: its runs count as unfinished until the sweep is resumed"
            warnings.warn(message, stacklevel=4)
    for chunk in unsaved:
        results.add(chunk)
    return results


class Store:
    """A store that this process alone writes to."""

    def __init__(self, folder: Path, outline: Outline) -> None:
        self._folder, self._outline = folder, outline
        self._unsaved: list[Chunk] = []
        #: The runs that it held when opened, as [setting, run], or None if it is new.
        self.done: np.ndarray | None = None

    def add(self, chunk: Chunk) -> None:
        self._unsaved.append(chunk)
        try:
            parts.write_part(self._folder, self._outline, chunk)
        except OSError as error:
            error.add_note(
                f"The store {str(self._folder)!r} keeps all that was written before; once it can "
                "be written to, the same call goes on from there."
            )
            raise
        self._unsaved.pop()

    def study(self) -> Study:
        """A large one is read only when it is first used."""
        folder, outline, unsaved = self._folder, self._outline, self._unsaved
        if outline.rows * bytes_per_row(outline) <= _READ_AT_ONCE_BYTES:
            with contextlib.suppress(OSError):  # which must not hide why a sweep has failed
                return Study(outline, _read_results(folder, outline, unsaved))
        return Study(outline, lambda: _read_results(folder, outline, unsaved))

    def begin(self, manifest: Manifest) -> None:
        outline = self._outline
        size, free = outline.rows * bytes_per_row(outline), shutil.disk_usage(self._folder).free
        if size > 2**26 and size > 2 * free:  # Parquet seldom halves such numbers
            raise OSError(
                f"the results of {outline.rows:,} runs would take {size / 1e9:,.1f} GB, and "
                f"{str(self._folder)!r} has {free / 1e9:,.1f} GB free: use fewer settings or runs"
            )
        self._write_manifest(manifest)

    def resume(self, stored: Manifest, given: Manifest, force: bool) -> None:
        if not parts.list_parts(self._folder):
            self.begin(given)  # a sweep that failed at once has nothing to protect
            return
        code = stored.code_differences(given)
        versions = differences(stored.versions, given.versions)
        if plan := stored.plan_differences(given):
            raise self._refusal("for another sweep", plan + code, "")
        forcing = ", or pass force_resume=True if the difference cannot change a result"
        if code and not force:
            raise self._refusal("for another objective or data", code + versions, forcing)
        self.done = self._find_done()
        if not self.done.all():
            if versions and not force:
                raise self._refusal("by software whose results may differ", versions, forcing)
            forced = stored.forced + code + versions
            self._write_manifest(dataclasses.replace(given, forced=forced))
        elif not all(_holds(self._folder / name, stored.to_json()) for name in _MANIFESTS):
            self._write_manifest(stored)

    def _refusal(self, made: str, found: list[str], way_out: str) -> ValueError:
        listed = "; ".join(found[:_MOST_DIFFERENCES])
        more = f"; and {extra} more" if (extra := len(found[_MOST_DIFFERENCES:])) else ""
        return ValueError(
            f"the store {str(self._folder)!r} was made {made}: {listed}{more}. "
            f"load_study still opens it. Use another store{way_out}"
        )

    def _find_done(self) -> np.ndarray:
        done = np.zeros((self._outline.settings, self._outline.runs), bool)
        for path in parts.list_parts(self._folder):
            if (chunk := parts.read_part(path, [])) is not None:
                done[chunk.setting, chunk.run] = True
            else:
                files.move(path, aside := path.with_name(f"_damaged-{path.name}"))
                message = f"{path} is damaged: it is now {aside.name}, and its runs are made again"
                warnings.warn(message, stacklevel=7)
        return done

    def _write_manifest(self, manifest: Manifest) -> None:
        text = manifest.to_json()
        for name in _MANIFESTS:
            files.write_whole(self._folder / name, text)


def _holds(path: Path, data: bytes) -> bool:
    return path.exists() and files.read_whole(path) == data


@contextlib.contextmanager
def open_store(folder: Path, manifest: Manifest, force: bool) -> Iterator[Store]:
    if read_manifest(folder) is None and folder.exists():
        for path in folder.iterdir():
            if not path.name.startswith(".") and path.name.lower() not in _EXPLORER_FILES:
                raise FileExistsError(
                    f"store must be a new or empty folder, or a sweep's store, but {str(folder)!r} "
                    f"holds other files, such as {path.name!r}"
                )
    folder.mkdir(parents=True, exist_ok=True)
    with lock.sole_writer(folder):
        for path in files.leftovers(folder):
            files.discard(path)
        store = Store(folder, manifest.outline)
        if (stored := read_manifest(folder)) is None:
            store.begin(manifest)
        else:
            store.resume(stored, manifest, force)
        yield store
