"""Arguments that several commands take, so that they read the same everywhere."""

import contextlib
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, get_args

from typer import Argument, BadParameter, Option

_MOST_DIGITS = 100

Target = Annotated[
    str,
    Argument(
        metavar="PROBLEM",
        help="A name from `fastpso list`, or file.py:name of a function or a fastpso.Problem.",
    ),
]
Dims = Annotated[int | None, Option("--dims", "-d", help="The number of variables.")]
Bounds = Annotated[
    str | None,
    Option(
        "--bounds",
        "-b",
        help="LOW:HIGH, log:LOW:HIGH, int:LOW:HIGH, choice:A:B:..., binary or permutation:SIZE; "
        "one for each variable with commas between, or one for all --dims. NAME= before each names "
        "the variables, and the function then gets a dict.",
    ),
]
Shift = Annotated[int | None, Option(help="A seed that moves a built-in problem's optimum.")]
Parameters = Annotated[
    list[str] | None,
    Option("--param", "-p", metavar="NAME=VALUE", help="A parameter of the method; repeatable."),
]
Particles = Annotated[int | None, Option(help="The population; each method has its default.")]
Runs = Annotated[int, Option(help="How many independent runs.")]
Seed = Annotated[int | None, Option(help="Makes the result repeatable.")]
MaxIter = Annotated[int | None, Option(help="Iterations for each run; 1,000 with no other limit.")]
MaxEvals = Annotated[int | None, Option(help="Evaluations for each run.")]
TargetValue = Annotated[float | None, Option("--target", help="A run stops at this value.")]
Maximize = Annotated[bool, Option("--maximize", help="Look for the highest value.")]
Backend = Annotated[str, Option(help="auto, cpu or cuda.")]
Dtype = Annotated[str, Option(help="float64 or float32.")]
Threads = Annotated[int | None, Option(help="For compiled code; all cores by default.")]
Workers = Annotated[
    int | None, Option(help="Processes for a function that runs as Python; -1 for all cores.")
]
Vectorized = Annotated[bool, Option("--vectorized", help="The function takes (points, dims).")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def allow_exponents(command: Callable[..., None]) -> None:
    """Let the command's integer options be written as 1e4 too, as in the Python API."""
    for annotation in command.__annotations__.values():
        match get_args(annotation):
            case [kind, option] if kind in (int, int | None, list[int] | None):
                option.parser, option.metavar = _parse_integer, "N"


def _parse_integer(text: Any) -> int:
    with contextlib.suppress(InvalidOperation):
        number = Decimal(text)  # a float would round a long seed
        if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
            return int(number)
    raise BadParameter(f"it must be a whole number, such as 20000 or 2e4, not {text!r}")
