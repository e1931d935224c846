"""Objective kernels that hand candidates to code outside: to the host, or to a native function."""

from fastpso.kernels.decoding import decoded
from fastpso.kernels.language import Grid, call_native, each, i64, serial
from fastpso.kernels.run import Run


def coordinate(s: Run, d: int, i: int) -> float:
    """Coordinate d of candidate i, decoded if any variable needs it."""
    return s.snapped[d, i] if s.discrete else s.x[d, i]


def write_point(s: Run, group: Grid[float], slot: int) -> None:
    for d in each(s.dims):
        place, entry = decoded(s, group, d, slot)
        s.out_x[s.row * s.dims + place] = entry


def _host_slot(s: Run) -> i64:
    return (s.row - s.batch_start) * s.n


def export_candidates(s: Run) -> None:
    """The active candidates go to the host in order, with no gaps."""
    with serial():
        place = _host_slot(s) * s.dims
        for i in range(s.span):
            if s.active[i]:
                for d in range(s.dims):
                    s.host_points[place + d] = coordinate(s, d, i)
                place += s.dims


def import_scores(s: Run) -> None:
    with serial():
        count = s.record - s.dims
        place = _host_slot(s) * count
        for i in range(s.span):
            if s.active[i]:
                for k in range(count):
                    s.x[s.dims + k, i] = s.host_scores[place + k]
                place += count


def evaluate_natively(s: Run) -> None:
    """Call a C function that reads the point and time from `native_point` and adds its scores."""
    with serial():
        s.native_setting[0] = s.setting
        for i in range(s.span):
            if s.active[i] and s.fault == 0:
                for d in range(s.dims):
                    s.native_point[d] = coordinate(s, d, i)
                s.native_point[s.record] = float(s.recorded)
                if call_native(s.native, s.native_point, s.native_setting, s.data) != 0:
                    s.fault = i + 1
                for row in range(s.dims, s.record):
                    s.x[row, i] = s.native_point[row]


def score_known_points(s: Run, start: int, row: int) -> None:
    """Copy the scores of candidates that were evaluated before, and deactivate those candidates.

    `data[start]` counts the known records that follow it. Row `row` of `scratch` marks the matches.
    """
    for i in each(s.span):
        found = 0
        for k in range(int(s.data[start])):
            place = start + 1 + k * s.record
            same = s.active[i] and coordinate(s, 0, i) == s.data[place]
            if same:
                for d in range(s.dims):
                    same = same and coordinate(s, d, i) == s.data[place + d]
            found = place if same else found
        s.scratch[row, i] = 1.0 if found > 0 else 0.0
        if found > 0:
            s.active[i] = False
            for k in range(s.dims, s.record):
                s.x[k, i] = s.data[found + k]


def restore_known_points(s: Run, row: int) -> None:
    for i in each(s.span):
        s.active[i] = s.active[i] or s.scratch[row, i] != 0.0
