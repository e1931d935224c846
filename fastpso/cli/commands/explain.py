"""`fastpso explain`."""

import dataclasses

import fastpso
from fastpso.cli import options
from fastpso.cli.output import print_json, stdout_kept_for_json
from fastpso.cli.parsing import load_problem


def command(
    problem: options.Target,
    dims: options.Dims = None,
    bounds: options.Bounds = None,
    vectorized: options.Vectorized = False,
    as_json: options.Json = False,
) -> None:
    """Say which engine a function gets, or which line keeps it from compiling.

    \b
    Example:
      fastpso explain model.py:cost --bounds -5:5 --dims 10
    """
    with stdout_kept_for_json(as_json):
        found = fastpso.explain(load_problem(problem, dims, bounds), vectorized=vectorized)
    if as_json:
        print_json({**dataclasses.asdict(found), "gain": found.gain})
    else:
        print(found)
