"""Reads a store, and opens one for a sweep to add to."""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fastpso.common import files
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import Chunk, RunTable, bytes_per_row, check_fits
from fastpso.sweeps.storage import folders, matching, parts
from fastpso.sweeps.storage.agreement import Call, Disagreement, listed
from fastpso.sweeps.storage.manifest import Manifest
from fastpso.sweeps.study import Study

_READ_AT_ONCE_BYTES = 2**23
_FORCING = ", or pass force_resume=True if the difference cannot change a result"


def load_study(path: str | os.PathLike[str]) -> Study:
    """The study in a store, finished or not, even while a sweep writes to it. No code is run."""
    return load_store(path)[0]


def load_store(path: str | os.PathLike[str]) -> tuple[Study, Manifest]:
    manifest, results = _read(folders.as_folder("path", path))
    return Study(manifest.outline, results), manifest


def _read(folder: Path) -> tuple[Manifest, RunTable]:
    while True:
        manifest, paths = folders.snapshot(folder)
        outline = manifest.outline
        advice = "read the store in pieces, with pyarrow.dataset or Dask"
        check_fits(outline.settings, outline.runs, bytes_per_row(outline), advice)
        results = RunTable(outline)
        try:
            for chunk in folders.read_chunks(paths, outline, stacklevel=5):
                results.add(chunk)
            return manifest, results
        except FileNotFoundError:  # a writer has moved a part meanwhile
            if folders.snapshot(folder)[1] == paths:
                raise


def study_in(folder: Path, manifest: Manifest, unsaved: list[Chunk]) -> Study:
    """The store's study. A large study is read on first use, without runs of later extensions."""
    outline = manifest.outline

    def read() -> RunTable:
        now, results = _read(folder)
        if _extent(now) != _extent(manifest):
            results = _cut_down(results, now, manifest, folder)
        for chunk in unsaved:
            results.add(chunk)
        return results

    if outline.rows * bytes_per_row(outline) <= _READ_AT_ONCE_BYTES:
        with contextlib.suppress(OSError):  # a read error must not hide why a sweep failed
            return Study(outline, read())
    return Study(outline, read)


def _extent(manifest: Manifest) -> tuple[int, int, int]:
    return manifest.generation, manifest.outline.settings, manifest.outline.runs


def _cut_down(results: RunTable, grown: Manifest, earlier: Manifest, folder: Path) -> RunTable:
    outline, places = earlier.outline, matching.find_in(grown, earlier)[1]
    if (places < 0).any() or grown.outline.runs < outline.runs:
        raise ValueError(f"the store {str(folder)!r} has changed since: open it with load_study")
    part = RunTable(outline)
    for name, values in part.columns.items():
        values[:] = results[name][:, *map(slice, values.shape[1:])][places]
    part.engine_names, part.engines = results.engine_names, results.engines[places, : outline.runs]
    return part


class Store:
    """A store that this process alone writes to."""

    def __init__(self, folder: Path, call: Call) -> None:
        self._folder, self._call, self._manifest = folder, call, call.manifest
        self._unsaved: list[Chunk] = []
        #: The runs that the store held when opened, as [setting, run], or None if it is new.
        self.done: np.ndarray | None = None

    def add(self, chunk: Chunk) -> None:
        self._unsaved.append(chunk)
        try:
            parts.write_part(self._folder, self._call.outline, chunk, self._manifest.generation)
        except OSError as error:
            error.add_note(
                f"The store {str(self._folder)!r} keeps all that was written before; once it can "
                "be written to, the same call goes on from there."
            )
            raise
        self._unsaved.pop()

    def study(self) -> Study:
        return study_in(self._folder, self._manifest, self._unsaved)

    def begin(self) -> None:
        folders.check_room(self._folder, self._call.outline, self._call.outline.rows)
        folders.write_manifest(self._folder, self._manifest.to_json())

    def resume(self, stored: Manifest, force: bool, extend: bool) -> None:
        folder, outline = self._folder, self._call.outline
        found, places = self._compare(stored, extend)
        if found.code and not force:
            made = "for another objective or data"
            raise self._refusal(made, found.code + found.versions, _FORCING)
        self.done = self._find_done(stored, places)
        self._manifest = dataclasses.replace(self._manifest, generation=stored.generation)
        if not self.done.all():
            if found.versions and not force:
                made = "by software whose results may differ"
                raise self._refusal(made, found.versions, _FORCING)
            forced = stored.forced + found.code + found.versions
            self._manifest = dataclasses.replace(self._manifest, forced=forced)
        elif extend:  # no run is added, so the stored versions still apply
            history = {"versions": stored.versions, "forced": stored.forced + found.code}
            self._manifest = dataclasses.replace(self._manifest, **history)  # type: ignore[arg-type]
        else:
            return
        if outline.rows > stored.outline.rows:
            folders.check_room(folder, outline, int((~self.done).sum()))
        if _parts_stay_right(stored.outline, outline, places):
            folders.write_manifest(folder, self._manifest.to_json())
        else:
            self._manifest = dataclasses.replace(self._manifest, generation=stored.generation + 1)
            chunks = folders.read_chunks(folders.current_parts(folder, stored), stored.outline)
            folders.replace_all(folder, self._manifest, (c.renumbered(places) for c in chunks))

    def _compare(self, stored: Manifest, extend: bool) -> tuple[Disagreement, np.ndarray]:
        """Refuses another sweep. Returns other differences, and stored settings' new indices."""
        if extend:
            found, places = self._call.as_extension(stored)
        else:
            found, places = self._call.as_resumption(stored), np.arange(stored.outline.settings)
        if found.plan:
            extends = not extend and not self._call.as_extension(stored)[0].plan
            way_out = ", or pass extend=True (--extend) to add to this one" * extends
            raise self._refusal("for another sweep", found.plan + found.code, way_out)
        return found, places

    def _refusal(self, made: str, found: list[str], way_out: str) -> ValueError:
        return ValueError(
            f"the store {str(self._folder)!r} was made {made}: {listed(found)}. "
            f"load_study still opens it. Use another store{way_out}"
        )

    def _find_done(self, stored: Manifest, places: np.ndarray) -> np.ndarray:
        done = np.zeros((self._call.outline.settings, self._call.outline.runs), bool)
        for path in folders.current_parts(self._folder, stored):
            if (chunk := parts.read_part(path, [])) is not None:
                done[places[chunk.setting], chunk.run] = True
            else:
                files.move(path, aside := path.with_name(f"_damaged-{path.name}"))
                message = f"{path} is damaged: it is now {aside.name}, and its runs are made again"
                warnings.warn(message, stacklevel=7)
        return done


def _parts_stay_right(old: Outline, new: Outline, places: np.ndarray) -> bool:
    """Whether old parts can stay: all parts need the same columns, types and setting numbers."""
    if old.moving != new.moving or (places != np.arange(len(places))).any():
        return False
    before, after = old.key_columns(places), new.key_columns(places)
    return before.keys() == after.keys() and all(
        column.dtype == after[key].dtype
        and np.array_equal(column, after[key], equal_nan=column.dtype.kind == "f")
        for key, column in before.items()
    )


@contextlib.contextmanager
def open_store(folder: Path, call: Call, force: bool, extend: bool) -> Iterator[Store]:
    with folders.writing(folder) as stored:
        store = Store(folder, call)
        if stored and folders.current_parts(folder, stored):
            store.resume(stored, force, extend)
        else:
            store.begin()  # a store without runs can be overwritten
        yield store
