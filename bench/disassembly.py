"""Counts the machine instructions of a CUDA kernel's loops, with NVIDIA's nvdisasm."""

import importlib.metadata
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path


def nvdisasm() -> Path | None:
    try:
        files = importlib.metadata.files("nvidia-cuda-nvdisasm") or ()
    except importlib.metadata.PackageNotFoundError:
        return None
    return next(Path(str(file.locate())) for file in files if file.stem == "nvdisasm")


def instructions_per_turn(cubin: bytes, text: str) -> dict[str, float]:
    """For each function of the text with a loop that is not parallel, that of its largest one.

    The cubin must have line information. Instructions that a branch skips are counted too.
    """
    lines, found = text.splitlines(), {}
    for size, number in _loops(cubin):
        source, before = lines[number - 1], lines[number - 2]
        unrolled = re.search(r"#pragma unroll (\d+)", before)
        if unrolled and "for (" in source and "team." not in source:
            heads = (re.match(r"(?:INLINE|static) .*?(\w+)_\d+\(", each) for each in lines[:number])
            function = [head[1] for head in heads if head][-1:] or ["prelude"]
            found[function[0]] = max(found.get(function[0], (0, 1)), (size, int(unrolled[1])))
    return {function: size / count for function, (size, count) in found.items()}


def _loops(cubin: bytes) -> Iterator[tuple[int, int]]:
    """The instructions between each backward branch and its target, and the branch's line."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "kernel.cubin")).write_bytes(cubin)
        command = [str(nvdisasm()), "--print-code", "--print-line-info", str(path)]
        listing = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    labels: dict[str, int] = {}
    count = line = 0
    for row in listing.splitlines():
        if label := re.match(r"(\.L_\w+):", row):
            labels[label[1]] = count
        elif place := re.search(r'//## File ".*?", line (\d+)', row):
            line = int(place[1])
        elif re.match(r"\s*/\*[0-9a-f]+\*/", row):
            count += 1
            target = re.search(r"\bBRA\b.*\((\.L_\w+)\)", row)
            if target and target[1] in labels:
                yield count - labels[target[1]], line
