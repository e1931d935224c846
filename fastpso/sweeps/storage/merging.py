"""Merges the stores of several sweeps into one."""

import dataclasses
import itertools
import math
import os
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import checks
from fastpso.sweeps.grid import Grid
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import Chunk, RunTable, bytes_per_row, check_fits, column_shapes
from fastpso.sweeps.storage import folders, matching, parts
from fastpso.sweeps.storage.agreement import Disagreement, listed, plan_of
from fastpso.sweeps.storage.manifest import Digests, Manifest, differences
from fastpso.sweeps.storage.store import study_in
from fastpso.sweeps.study import Study


@dataclass(frozen=True, eq=False)
class _Source:
    name: str
    manifest: Manifest
    paths: list[Path]

    @property
    def outline(self) -> Outline:
        return self.manifest.outline


def merge(
    stores: Iterable[str | os.PathLike[str]], store: str | os.PathLike[str], *, force: bool = False
) -> Study:
    """Join stores into one, which has every setting of theirs and each run once.

    They must agree in all but their grids and their number of runs. They are only read.

    Args:
        stores: the folders to join.
        store: the folder for the result. If it is a store already, its runs stay.
        force: join them although their functions, data or library versions differ.
    """
    if isinstance(stores, str | bytes | os.PathLike) or not isinstance(stores, Iterable):
        raise TypeError(f"stores must be a list of folders, not {checks.show(stores)}")
    force, folder = checks.flag("force", force), folders.as_folder("store", store)
    sources = [_open(path, folder) for path in stores]
    if not sources:
        raise ValueError("stores is empty: it needs at least one folder")
    # Checked before a new folder is made, so that a refusal leaves nothing behind.
    joined = None if folders.read_manifest(folder) else _join(sources, force)
    with folders.writing(folder) as stored:
        if stored:
            sources.insert(0, _Source(repr(str(store)), *folders.snapshot(folder)))
        manifest, places = joined if joined and not stored else _join(sources, force)
        manifest = dataclasses.replace(manifest, generation=stored.generation + 1 if stored else 0)
        folders.replace_all(folder, manifest, _each_run_once(sources, places, manifest.outline))
    return study_in(folder, manifest, [])


def _open(path: Any, destination: Path) -> _Source:
    folder = folders.as_folder("each of stores", path)
    if destination.resolve().is_relative_to(folder.resolve()):
        raise ValueError(
            f"store must lie outside the stores that are merged, and {str(path)!r} is one of them. "
            "To add to a store, give it only as store"
        )
    return _Source(repr(str(path)), *folders.snapshot(folder))


def _join(sources: list[_Source], force: bool) -> tuple[Manifest, list[np.ndarray]]:
    """The manifest of all together, and the places in its grid of each source's settings."""
    arguments = matching.arguments_in_grids(*(source.outline for source in sources))
    forced = [note for source in sources for note in source.manifest.forced]
    for one, other in itertools.combinations(sources, 2):
        forced += _check_agreement(one, other, arguments, force)
    outline = _joint_outline([source.outline for source in sources], arguments)
    places = [matching.places_by_label(outline, source.outline) for source in sources]
    _check_shared_runs(sources, places, outline)

    facts: list[dict[str, Any]] = [{} for _ in outline.problems]
    digests: dict[tuple[int, ...], Digests] = {}
    versions: dict[str, str] = {}
    for source, own in zip(sources, places, strict=True):
        numbers = [int(outline.problem_numbers[own[each[0]]]) for each in source.outline.problems]
        for problem, number in enumerate(numbers):
            facts[number] = facts[number] or source.outline.facts_of(problem)
        for each in source.manifest.digests:
            problems = [numbers[problem] for problem in each.problems]
            digests.setdefault(tuple(problems), dataclasses.replace(each, problems=problems))
        versions = source.manifest.versions | versions
    outline = dataclasses.replace(outline, facts=facts)
    return Manifest(outline, list(digests.values()), versions, list(dict.fromkeys(forced))), places


def _check_agreement(one: _Source, other: _Source, arguments: list[str], force: bool) -> list[str]:
    """Returns the differences that `force` lets through."""
    sides = (f"in {one.name}", f"in {other.name}")
    keys = [matching.problem_keys(source.outline, arguments) for source in (one, other)]
    free = ["runs", *arguments, *([] if keys[0] == keys[1] else ["dims"])]
    plans = plan_of(one.outline, free), plan_of(other.outline, free)
    found = Disagreement(differences(*plans, sides))
    for own, others in itertools.product(one.manifest.digests, other.manifest.digests):
        covered = [keys[0][k] for k in own.problems], [keys[1][k] for k in others.problems]
        if covered[0] == covered[1]:
            found.add_digests(one.outline, own, others, sides)
        elif set(covered[0]) & set(covered[1]):
            found.code.append(
                "a store of format 1 has one fingerprint for all its problems, so those that both "
                "have cannot be compared until its sweep is run again with extend=True"
            )
    names = [source.outline.options["problem"] for source in (one, other)]
    if found.code and "problem" not in arguments and names[0] != names[1]:
        found.plan.insert(
            0,
            f"the problem is {names[0]} {sides[0]} and {names[1]} {sides[1]} (to join different "
            "problems, give them in the grids)",
        )
    found.add_versions(one.manifest, other.manifest, sides)
    doubts = list(dict.fromkeys(found.code + found.versions))
    if found.plan or (doubts and not force):
        forcing = ". Pass force=True (--force) if that cannot change a result" * (not found.plan)
        raise ValueError(
            f"the stores {one.name} and {other.name} disagree: "
            f"{listed(found.plan + doubts)}{forcing}"
        )
    return doubts


def _joint_outline(outlines: list[Outline], arguments: list[str]) -> Outline:
    first = outlines[0]
    settings: dict[Hashable, dict[str, Any]] = {}
    for outline in outlines:
        # The joint outline has the first store's arguments, so move the others' into the settings.
        implied = {
            key: outline.options[key]
            for key in arguments
            if key != "particles" or outline.options[key] != first.options[key]
        }
        problems = matching.problem_keys(outline, arguments)
        for index, key in enumerate(matching.setting_keys(outline, problems, arguments)):
            named = {name: value for name, value in outline.labels[index].items() if value != ""}
            settings.setdefault(key, implied | named)
    keys = dict.fromkeys(key for outline in outlines for key in outline.labels.values)
    columns = {key: [setting.get(key, "") for setting in settings.values()] for key in keys}
    levels = {key: list(dict.fromkeys(column)) for key, column in columns.items()}
    distinct = len(set(zip(*columns.values(), strict=True))) if columns else 1
    product = all(outline.labels.product for outline in outlines)
    product &= math.prod(map(len, levels.values())) == distinct == len(settings)
    return dataclasses.replace(
        first,
        labels=Grid(levels if product else columns, product or not columns),
        runs=max(outline.runs for outline in outlines),
        dims=max(outline.dims for outline in outlines),
        moving=any(outline.moving for outline in outlines),
        options=first.options | ({"problem": None} if "problem" in keys else {}),
    )


def _check_shared_runs(sources: list[_Source], places: list[np.ndarray], outline: Outline) -> None:
    """A run that two stores hold must have the same result in both."""
    brief = dataclasses.replace(outline, history_points=0, moving=False)
    check_fits(brief.settings, brief.runs, bytes_per_row(brief), "merge fewer stores")
    seen, holder = RunTable(brief), np.full((brief.settings, brief.runs), -1, np.int32)
    for number, (source, own) in enumerate(zip(sources, places, strict=True)):
        for chunk in folders.read_chunks(source.paths, brief, stacklevel=5):
            chunk = chunk.renumbered(own)
            held = holder[chunk.setting, chunk.run] >= 0
            shared = chunk.only(held)
            for name, values in shared.columns.items():
                earlier = seen[name][shared.setting, shared.run]
                earlier = earlier[:, *map(slice, values.shape[1:])]
                differing = (earlier != values) & ((earlier == earlier) | (values == values))
                for row, *entry in np.argwhere(differing)[:1]:
                    setting, run = shared.setting[row], shared.run[row]
                    raise ValueError(
                        f"the stores {sources[holder[setting, run]].name} and {source.name} "
                        f"disagree on run {run} of ({matching.in_full(outline, setting)}): "
                        f"{name}{''.join(f'[{k}]' for k in entry)} is {earlier[row, *entry]} in "
                        f"the one and {values[row, *entry]} in the other"
                    )
            seen.add(fresh := chunk.only(~held))
            holder[fresh.setting, fresh.run] = number


def _each_run_once(
    sources: list[_Source], places: list[np.ndarray], outline: Outline
) -> Iterator[Chunk]:
    taken = np.zeros((outline.settings, outline.runs), bool)
    for source, own in zip(sources, places, strict=True):
        for path in source.paths:
            chunk = parts.read_part(path, list(column_shapes(source.outline)))
            if chunk is None:  # damaged; `_check_shared_runs` has warned of it
                continue
            chunk = chunk.renumbered(own)
            if len(fresh := chunk.only(~taken[chunk.setting, chunk.run])):
                taken[fresh.setting, fresh.run] = True
                yield fresh
