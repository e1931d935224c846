"""Runs the `fastpso` command in this process."""

import contextlib
import io
import json
import shlex

import pytest

from fastpso.cli import main


def streams(line, status=0):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        main(shlex.split(line))
    assert ending.value.code == status, err.getvalue()
    return out.getvalue(), err.getvalue()


def run(line, status=0):
    return streams(line, status)[0]


def run_json(line):
    return json.loads(run(f"{line} --json"), parse_constant=pytest.fail)


def fails(line):
    return streams(line, 2)[1]
