"""`fastpso threshold`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from fastpso.cli import options
from fastpso.cli.output import check_output, print_fields, print_json
from fastpso.cli.parsing import build_method
from fastpso.common import files

_REPORTED = ("thresholds", "value", "exact_thresholds", "exact_value", "gap")


def command(
    image: Annotated[Path, typer.Argument(help="A picture, or a TIFF of any depth and pages.")],
    k: Annotated[int, typer.Option("-k", help="The number of thresholds.")] = 1,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the image with each class as its mean grey."),
    ] = None,
    criterion: Annotated[str, typer.Option(help="otsu or kapur.")] = "otsu",
    method: Annotated[
        str,
        typer.Option(
            "--method", "-m", help="A name from `fastpso list`, or exact for dynamic programming."
        ),
    ] = "cuckoo",
    bins: Annotated[int | None, typer.Option(help="Merge the grey levels into this many.")] = None,
    parameters: options.Parameters = None,
    particles: options.Particles = None,
    runs: Annotated[int | None, typer.Option(help="How many runs; 10 by default.")] = None,
    seed: options.Seed = None,
    max_iter: options.MaxIter = None,
    max_evals: options.MaxEvals = None,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Split an image's grey levels into k + 1 classes, and compare with the exact optimum.

    A threshold is the first grey level of the upper class.

    \b
    Examples:
      fastpso threshold photo.jpg -k 4 -o classes.png
      fastpso threshold scan.tif -k 2 --criterion kapur --method exact --json
    """
    from fastpso.applications import threshold
    from fastpso.applications.thresholding import images

    if parameters and method == "exact":
        raise ValueError("--method exact has no parameters, so it takes no --param")
    given: dict[str, Any] = {
        "method": build_method(method, parameters) if parameters else method,
        "particles": particles,
        "runs": runs,
        "seed": seed,
        "max_iter": max_iter,
        "max_evals": max_evals,
        "threads": threads,
    }
    grey, visible = images.grey_levels(image)
    if output is not None:
        check_output(output)
        if output.exists() and output.samefile(image):
            raise ValueError(f"--output must not be the image itself, {image}")
        encode = images.encoder(output, grey, visible)
    found = threshold(
        np.ma.masked_array(grey, ~visible).reshape(-1, grey.shape[-1]),  # 2-D, so never read as RGB
        k,
        criterion=criterion,
        bins=bins,
        **{name: value for name, value in given.items() if value is not None},
    )
    seed = found.result.seed if found.result else None
    if as_json:
        fields = {name: getattr(found, name) for name in _REPORTED}
        print_json({**fields, "criterion": criterion, "method": method, "seed": seed})
    else:
        lines = {"thresholds": _listed(found.thresholds), criterion: f"{found.value:.10g}"}
        if found.result:
            lines["exact"] = f"{_listed(found.exact_thresholds)} (by dynamic programming)"
            lines |= {"gap": f"{found.gap:.3g}", "seed": str(seed)}
        print_fields(lines, width=12)
    if output is not None and found.image is not None:
        files.write_output(output, encode(found.image.reshape(grey.shape)))


def _listed(thresholds: tuple[float, ...]) -> str:
    return ", ".join(f"{level:.10g}" for level in thresholds)
