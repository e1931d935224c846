"""A distribution network, and its power flow for a choice of open switches."""

import collections
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastpso.applications.feeders import graphs, radial
from fastpso.applications.feeders.tables import Table, find, label
from fastpso.common import checks

_BRANCH_COLUMNS = ("switch", "from_bus", "to_bus", "r_ohm", "x_ohm")
_RELIABILITY_COLUMNS = ("failures_per_year", "repair_hours")
_OPTIONAL_COLUMNS = ("max_current_a", *_RELIABILITY_COLUMNS, "switchable")


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """If the network cannot carry its load, `converged` is False and the electrical figures NaN.

    voltage_pu: the magnitude at each bus, as a share of the source's.
    current_a: the line current through each switch.
    energy_not_supplied_kwh: expected in a year; None without failure rates and repair times.
    """

    open_switches: tuple[Any, ...]
    converged: bool
    loss_kw: float
    loss_kvar: float
    energy_not_supplied_kwh: float | None
    voltage_pu: dict[Any, float] = field(repr=False)
    current_a: dict[Any, float] = field(repr=False)


class Feeder:
    """A balanced network with constant-power loads.

    Each table is a CSV file's path, a list of rows or of dicts, a dict of columns or a DataFrame.

    Args:
        branches: switch, from_bus, to_bus, r_ohm, x_ohm; and optionally max_current_a,
            failures_per_year, repair_hours, switchable.
        loads: bus, p_kw, q_kvar, for the three phases together.
        base_kv: the voltage at the source, line to line.
        source_bus: the bus that feeds the network, or a list of several at the same voltage.
    """

    def __init__(self, branches: Any, loads: Any, *, base_kv: float, source_bus: Any = 1) -> None:
        base_kv = checks.real("base_kv", base_kv, 0, above=True)
        table = Table("branches", branches, _BRANCH_COLUMNS, _OPTIONAL_COLUMNS)
        self._switches = table.labels("switch")
        switch, count = collections.Counter(self._switches).most_common(1)[0]
        if count > 1:
            raise ValueError(f"each switch must have one row in branches; {switch!r} has {count}")
        ends = list(zip(table.labels("from_bus"), table.labels("to_bus"), strict=True))
        self._buses = _number_buses(ends, source_bus)
        self._ends = [(self._buses[one], self._buses[other]) for one, other in ends]
        self._size = max(self._buses.values()) + 1
        self._loads = self._read_loads(loads)

        self._kva_per_amp = math.sqrt(3) * base_kv
        ohms = table.numbers("r_ohm", 0) + 1j * table.numbers("x_ohm")
        self._impedances = ohms / (1000 * base_kv**2)
        self._max_currents = table.numbers("max_current_a", 0, blank=math.inf)
        self._outage_hours = _outage_hours(table)
        self._switchable = table.flags("switchable")

        everything = range(len(ends))
        self._check_connected(everything, "the network is disconnected")
        self._check_no_loop(np.flatnonzero(~self._switchable), "branches that are not switchable")
        #: The branches that can be opened, each of which is a coordinate of the search.
        self._choices = np.flatnonzero(graphs.on_loops(self._size, self._ends) & self._switchable)
        self._firsts, self._links = graphs.links(self._size, self._ends, self._choices)

    def power_flow(self, open_switches: Iterable[Any] = ()) -> PowerFlow:
        """The state of the network with these switches open, which must leave it radial."""
        return self._flow(self._priorities("open_switches", open_switches))

    def _read_loads(self, loads: Any) -> np.ndarray:
        table = Table("loads", loads, ("bus", "p_kw", "q_kvar"))
        powers = table.numbers("p_kw") + 1j * table.numbers("q_kvar")
        totals = np.zeros(self._size, complex)
        for named, power in zip(table.labels("bus"), powers, strict=True):
            if (bus := find(named, self._buses)) not in self._buses:
                raise ValueError(
                    f"the network is disconnected: bus {bus!r} has a load and no branch"
                )
            totals[self._buses[bus]] += power
        return totals

    def _check_connected(self, closed: Iterable[int], complaint: str) -> None:
        groups, _ = graphs.join(self._size, self._ends, closed)
        if dark := [bus for bus, index in self._buses.items() if groups[index] != groups[0]]:
            raise ValueError(
                f"{complaint}: no path leads from the source to the buses {checks.show(dark)}"
            )

    def _check_no_loop(self, closed: Iterable[int], subject: str) -> None:
        for branch in graphs.join(self._size, self._ends, closed)[1]:
            raise ValueError(
                f"{subject} form a loop through {self._switches[branch]!r}, "
                "and the network must be radial"
            )

    def _priorities(self, name: str, open_switches: Any) -> np.ndarray:
        """The branch priorities from which `grow_tree` builds the network with these open."""
        if isinstance(open_switches, str) or not isinstance(open_switches, Iterable):
            raise TypeError(f"{name} must list switches, not {checks.show(open_switches)}")
        closed = np.ones(len(self._switches), bool)
        for item in open_switches:
            switch = find(label(f"each of {name}", item), self._switches)
            if switch not in self._switches or not self._switchable[self._switches.index(switch)]:
                raise ValueError(f"{name} has {switch!r}, which is not a switchable branch")
            closed[self._switches.index(switch)] = False
        self._check_connected(np.flatnonzero(closed), f"{name} cuts the network")
        self._check_no_loop(np.flatnonzero(closed), f"the branches that {name} leaves closed")
        return np.where(closed[self._choices], 0.75, 0.25)

    def _flow(self, priorities: np.ndarray) -> PowerFlow:
        links, loads = self._links, self._loads
        tree = radial.grow_tree(priorities, self._firsts, links)
        with np.errstate(all="ignore"):
            converged, voltages, currents = radial.sweep(tree, links, self._impedances, loads)
        if not converged:
            voltages[:] = currents[:] = np.nan
        loss = radial.series_loss(tree, links, self._impedances, currents)
        closed = links[radial.BRANCH, tree]
        amps = np.zeros(len(self._switches))
        amps[closed] = np.abs(currents[links[radial.FAR, tree]]) / self._kva_per_amp
        hours = self._outage_hours
        return PowerFlow(
            tuple(self._switches[b] for b in np.setdiff1d(self._choices, closed)),
            converged,
            float(loss.real),
            float(loss.imag),
            None if hours is None else float(radial.energy_not_supplied(tree, links, loads, hours)),
            {bus: float(abs(voltages[index])) for bus, index in self._buses.items()},
            dict(zip(self._switches, amps.tolist(), strict=True)),
        )


def _number_buses(ends: list[tuple[Any, Any]], source_bus: Any) -> dict[Any, int]:
    """Each bus's index. All sources share index 0, so a path between two counts as a loop."""
    several = isinstance(source_bus, Iterable) and not isinstance(source_bus, str)
    buses = list(dict.fromkeys(bus for pair in ends for bus in pair))
    named = source_bus if several else [source_bus]
    sources = [find(label("source_bus", bus), buses) for bus in named]
    spellings: dict[str, Any] = {}
    for bus in buses:
        if (other := spellings.setdefault(str(bus).casefold(), bus)) != bus:
            message = f"branches has {other!r} and {bus!r}, which count as two buses"
            warnings.warn(message, stacklevel=3)
    if not sources or not set(sources) <= set(buses):
        raise ValueError(
            f"source_bus must be among {checks.show(buses)}, not {checks.show(source_bus)}"
        )
    others = [bus for bus in buses if bus not in sources]
    return dict.fromkeys(sources, 0) | {bus: index for index, bus in enumerate(others, 1)}


def _outage_hours(table: Table) -> np.ndarray | None:
    given = [column for column in _RELIABILITY_COLUMNS if column in table.columns]
    if len(given) == 1:
        raise ValueError(
            f"branches must have both {' and '.join(_RELIABILITY_COLUMNS)} or neither, "
            f"not only {given[0]}"
        )
    return table.numbers(given[0], 0) * table.numbers(given[1], 0) if given else None
