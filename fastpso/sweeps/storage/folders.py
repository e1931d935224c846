"""A store's folder, and how it is updated atomically.

Results are in Parquet files, the parts. Other names begin with `_` or `.`, so readers skip them.

Parts name their settings by number. To renumber them, a writer stages a new generation of parts,
replaces the manifest, and only then removes the old generation. Wherever it is killed, the
manifest's generation is complete, and the next writer tidies up.
"""

import contextlib
import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from fastpso.common import checks, files, platforms
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import Chunk, bytes_per_row, column_shapes
from fastpso.sweeps.storage import lock, parts
from fastpso.sweeps.storage.manifest import Manifest, NewerFormatError

# The copy is read if the first file is damaged.
_MANIFESTS = ("_manifest.json", "_manifest.copy.json")
# Windows and its cloud drives put these, hidden, into folders that look empty.
_EXPLORER_FILES = ("desktop.ini", "thumbs.db")


def as_folder(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a folder, not {checks.show(path)}")
    files.check_name(name, path)
    parts.arrow()
    folder = Path(path).expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{name} must be a folder, but {str(path)!r} is a file")
    return folder


def _manifest_texts(folder: Path) -> list[bytes]:
    return [files.read_shared(folder / name) for name in _MANIFESTS if (folder / name).exists()]


def _parse(folder: Path, texts: list[bytes]) -> tuple[Manifest, bytes] | None:
    for text in texts:
        try:
            return Manifest.from_json(text), text
        except NewerFormatError as error:
            raise ValueError(f"the store {str(folder)!r} {error}") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
    if texts or (folder.is_dir() and not all(map(parts.is_staged, parts.list_parts(folder)))):
        raise ValueError(
            f"the manifest of the store {str(folder)!r} is damaged or lost, and so is its copy; "
            "pandas.read_parquet on the folder still reads the finished runs"
        )
    return None


def read_manifest(folder: Path) -> Manifest | None:
    found = _parse(folder, _manifest_texts(folder))
    return found and found[0]


def write_manifest(folder: Path, text: bytes) -> None:
    for name in _MANIFESTS:
        files.write_atomically(folder / name, text)


def current_parts(folder: Path, manifest: Manifest) -> list[Path]:
    listing = parts.list_parts(folder).items()
    return [path for path, generation in listing if generation == manifest.generation]


def snapshot(folder: Path) -> tuple[Manifest, list[Path]]:
    """A manifest and the parts that go with it, even while another process extends the store."""
    while True:
        texts = _manifest_texts(folder)
        if (found := _parse(folder, texts)) is None:
            raise FileNotFoundError(
                f"there is no study in {str(folder)!r}: give the folder that was a sweep's store"
            )
        paths, listing = current_parts(folder, found[0]), parts.list_parts(folder)
        if texts == _manifest_texts(folder) and set(paths) <= listing.keys():
            _check_is_latest(folder, listing, found[0].generation)
            return found[0], paths


def read_chunks(paths: Iterable[Path], outline: Outline, stacklevel: int = 2) -> Iterator[Chunk]:
    for path in paths:
        if (chunk := parts.read_part(path, list(column_shapes(outline)))) is not None:
            yield chunk
        else:
            message = f"{path} is damaged: its runs count as unfinished until the sweep is resumed"
            warnings.warn(message, stacklevel=stacklevel)


def check_room(folder: Path, outline: Outline, rows: int) -> None:
    size, free = rows * bytes_per_row(outline), shutil.disk_usage(folder).free
    if size > 2**26 and size > 2 * free:  # Parquet seldom compresses these to half
        raise OSError(
            f"the results of {rows:,} runs would take {size / 1e9:,.1f} GB, and "
            f"{str(folder)!r} has {free / 1e9:,.1f} GB free: use fewer settings or runs"
        )


def replace_all(folder: Path, manifest: Manifest, chunks: Iterable[Chunk]) -> None:
    """Replaces the store's runs by `chunks` atomically. `manifest` has the next generation."""
    try:
        for chunk in chunks:
            parts.write_part(folder, manifest.outline, chunk, manifest.generation, staged=True)
    except BaseException:
        for path in current_parts(folder, manifest):
            files.discard(path)
        raise
    write_manifest(folder, manifest.to_json())
    _tidy(folder, manifest.generation)


def _check_is_latest(folder: Path, listing: dict[Path, int], current: int) -> None:
    if any(born > current and not parts.is_staged(path) for path, born in listing.items()):
        raise ValueError(
            f"the manifest of the store {str(folder)!r} is older than its results, as if it were "
            "from an earlier copy of the store: copy the whole folder again"
        )


def _tidy(folder: Path, current: int) -> None:
    listing = parts.list_parts(folder)
    _check_is_latest(folder, listing, current)
    for path in (path for path, born in listing.items() if born != current):
        files.remove(path)
    for path in (path for path, born in listing.items() if born == current):
        if parts.is_staged(path):
            files.move(path, path.with_name(path.name.removeprefix(parts.STAGED)))
    platforms.sync_folder(folder)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Manifest | None]:
    """Keeps other writers out, and gives the manifest if there is one already."""
    if read_manifest(folder) is None and folder.exists():
        for name in (path.name for path in folder.iterdir()):
            if not name.startswith((".", parts.STAGED)) and name.lower() not in _EXPLORER_FILES:
                raise FileExistsError(
                    f"store must be a new or empty folder, or a sweep's store, but {str(folder)!r} "
                    f"holds other files, such as {name!r}"
                )
    folder.mkdir(parents=True, exist_ok=True)
    with lock.sole_writer(folder):
        for path in files.leftovers(folder):
            files.discard(path)
        texts = _manifest_texts(folder)
        found = _parse(folder, texts)
        if found and texts != [found[1]] * len(_MANIFESTS):
            write_manifest(folder, found[1])
        _tidy(folder, found[0].generation if found else -1)
        yield found and found[0]
