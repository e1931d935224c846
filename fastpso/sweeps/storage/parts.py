"""One chunk as one Parquet file, whose name holds the checksum of its bytes."""

import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from fastpso.common import checks, files
from fastpso.sweeps.outline import Outline
from fastpso.sweeps.results import Chunk, column_shapes

#: A part's prefix until the manifest has its generation. Parquet readers skip such names.
STAGED = "_staged-"
_NAME = re.compile(rf"(?:{STAGED})?part-(?:g(\d+)-)?\d+-\d+-[0-9a-f]{{8}}\.parquet")


def arrow() -> tuple[Any, Any]:
    return checks.require("pyarrow", "sweep"), checks.require("pyarrow.parquet", "sweep")


def list_parts(folder: Path) -> dict[Path, int]:
    """Each part's path, staged or not, with its generation."""
    names = ((path, _NAME.fullmatch(path.name)) for path in sorted(folder.iterdir()))
    return {path: int(name[1] or 0) for path, name in names if name}


def is_staged(path: Path) -> bool:
    return path.name.startswith(STAGED)


def write_part(
    folder: Path, outline: Outline, chunk: Chunk, generation: int, staged: bool = False
) -> None:
    pyarrow, parquet = arrow()
    columns = {**outline.key_columns(chunk.setting), "setting": chunk.setting, "run": chunk.run}
    for name, (kind, shape) in column_shapes(outline).items():
        values = chunk.columns.get(name, np.full(len(chunk), np.nan)).astype(kind, copy=False)
        if shape:
            starts = np.arange(len(chunk) + 1, dtype=np.int32) * values.shape[1]
            values = pyarrow.ListArray.from_arrays(starts, values.ravel())
        columns[name] = values
    columns["engine"] = pyarrow.repeat(chunk.engine, len(chunk))
    buffer = pyarrow.BufferOutputStream()
    repetitive = [*outline.labels.values, "setting", "run", "nit", "nfev", "violation", "engine"]
    parquet.write_table(pyarrow.table(columns), buffer, use_dictionary=repetitive)
    data = buffer.getvalue()
    start = STAGED * staged + (f"part-g{generation}" if generation else "part")
    name = f"{start}-{chunk.setting[0]:08}-{chunk.run[0]:06}-{zlib.crc32(data):08x}.parquet"
    files.write_atomically(folder / name, data)


def read_part(path: Path, names: list[str]) -> Chunk | None:
    """The part with the columns `names`, or None if its checksum is wrong."""
    pyarrow, parquet = arrow()
    data = files.read_shared(path)
    if not data or not path.stem.endswith(f"{zlib.crc32(data):08x}"):
        return None
    file = parquet.ParquetFile(pyarrow.BufferReader(data))
    table = file.read(["setting", "run", "engine", *names], use_threads=False)

    def column(name: str) -> np.ndarray:
        values = table[name].combine_chunks()
        if pyarrow.types.is_list(values.type):
            return values.flatten().to_numpy().reshape(len(table), -1)
        return values.to_numpy(zero_copy_only=False)

    columns = {name: column(name) for name in names}
    return Chunk(column("setting"), column("run"), columns, table["engine"][0].as_py())
