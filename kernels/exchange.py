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
