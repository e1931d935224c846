"""`fastpso doctor`."""

import importlib.metadata
from typing import Annotated, Any

import typer

from fastpso.backends import cuda
from fastpso.backends.cpu import cache, jit
from fastpso.cli import options
from fastpso.cli.output import print_json, print_table
from fastpso.common import checks
from fastpso.errors import CompileError

_VECTOR_BITS = {"avx512f": 512, "avx": 256}
_SAME_FOR_ALL = ("function", "dims", "iterations")


def command(
    device: Annotated[int | None, typer.Option(help="Which CUDA device to check.")] = None,
    only: Annotated[
        str, typer.Option(help="Run only the comparisons whose names start with this.")
    ] = "",
    compare: Annotated[bool, typer.Option(help="Compare a GPU's results with the CPU's.")] = True,
    speed: Annotated[
        bool | None, typer.Option(help="Time a GPU's launch shapes; on after a full comparison.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Report versions, processor, cache and GPU, and compare a GPU's bits and speed with the CPU's.

    The exit code is 1 if a comparison fails. Example: fastpso doctor --only pso
    """
    from fastpso.measurements import diagnosis
    from fastpso.measurements.speed.shapes import shapes
    from fastpso.measurements.speed.work import Settings

    trials = {name: trial for name, trial in diagnosis.trials().items() if name.startswith(only)}
    if not trials:
        raise ValueError(f"--only must start the name of a method, such as pso, not {only!r}")
    gpu, about_device = _find_device(None if device is None else checks.integer("--device", device))
    report = _installation() | about_device
    if not as_json:
        for name, value in report.items():
            print(f"{name.replace('_', ' '):<20}{'none' if value is None else value}", flush=True)
    verdicts = {}
    for name, trial in trials.items() if gpu and compare else ():
        try:
            differences = trial.differences(device)
            verdicts[name] = f"DIFFERS in {', '.join(differences)}" if differences else "same"
        except (CompileError, MemoryError, RuntimeError) as error:
            verdicts[name] = f"FAILED: {error}"
        if not as_json:
            print(f"  {name:<36}{verdicts[name]}", flush=True)
    same = list(verdicts.values()).count("same")
    if verdicts and not as_json:
        print(f"{same} of {len(verdicts)} comparisons gave the CPU's bits", flush=True)
    timings: list[dict[str, Any]] = []
    try:
        if gpu and (compare and not only if speed is None else speed):
            timings.extend(shapes(Settings(), device))
    finally:
        if as_json:
            print_json({**report, "comparisons": verdicts, "shapes": timings})
        elif timings:
            body = [{key: row[key] for key in row if key not in _SAME_FOR_ALL} for row in timings]
            print_table(body, "\nShapes on 30-D Rastrigin, against all of the CPU's threads", 3)
    if same < len(verdicts) or any(row["bits"] != "same" for row in timings):
        raise typer.Exit(1)


def _installation() -> dict[str, Any]:
    from fastpso.measurements.speed import hardware

    features, folder = jit.features(), cache.directory()
    report = hardware.describe(with_device=False)
    return {
        **{name: value for name, value in report.items() if name != "cores"},
        **{name: importlib.metadata.version(name) for name in ("numba", "scipy")},
        # Every 64-bit x86 and ARM processor has 128-bit vectors, even if LLVM lists no features.
        "vector_bits": next((bits for f, bits in _VECTOR_BITS.items() if f in features), 128),
        "threads": report["cores"],
        "cache": folder and str(folder),
        "cache_entries": len(list(folder.glob("*.code"))) if folder else 0,
    }


def _find_device(index: int | None) -> tuple[cuda.Device | None, dict[str, Any]]:
    try:
        device = cuda.open_device(index)
    except (ImportError, OSError, RuntimeError) as error:
        return None, {"gpu": None, "why_no_gpu": str(error)}
    driver = device.cupy.cuda.runtime.driverGetVersion()
    return device, {
        "gpu": device.name,
        "compute_capability": device.architecture / 10,
        "multiprocessors": device.limits.multiprocessors,
        "free_gpu_megabytes": device.free_bytes() // 10**6,
        "cupy": device.cupy.__version__,
        "nvrtc": "{}.{}".format(*device.cupy.cuda.nvrtc.getVersion()),
        "driver_cuda": f"{driver // 1000}.{driver % 1000 // 10}",
    }
