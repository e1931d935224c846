"""Which switches to open so that a feeder is radial, and loses little or fails seldom."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import fastpso
from fastpso.applications.feeders import radial
from fastpso.applications.feeders.network import Feeder, PowerFlow
from fastpso.common import checks
from fastpso.front import Front

_DEFAULT_RUNS = 10


@dataclass(frozen=True, eq=False)
class Reconfiguration(PowerFlow):
    """The power flow of the best network found.

    success: whether it carries its load within the limits. If not, it is the least violating.
    result: the swarm's `Result`, whose values are the loss plus the weighted energy not supplied.
        None if the feeder has no loop, and so nothing to choose.
    """

    success: bool
    result: fastpso.Result | None = field(repr=False)


def reconfigure(
    feeder: Feeder,
    *,
    min_voltage_pu: float | None = None,
    max_voltage_pu: float | None = None,
    max_current_a: float | None = None,
    reliability_weight: float = 0.0,
    start: Iterable[Any] | None = None,
    method: Any = "pso",
    **options: Any,
) -> Reconfiguration:
    """Minimise `loss_kw + reliability_weight * energy_not_supplied_kwh` over radial networks.

    Args:
        feeder: the network, with all its switches.
        min_voltage_pu, max_voltage_pu: limits for every bus, as shares of the source's voltage.
        max_current_a: a limit for every branch, beside those in the feeder's own table.
        reliability_weight: the kW of loss that are as bad as one kWh not supplied in a year.
        start: the switches that are open now. This network joins each run's first population.
        method: any of `minimize`.
        options: go to `minimize`; `runs` is 10 by default.
    """
    weight = checks.real("reliability_weight", reliability_weight, 0)
    needs_hours = f"reliability_weight={weight:g}" if weight else ""
    limits = (min_voltage_pu, max_voltage_pu, max_current_a)
    search = _search_arguments(feeder, *limits, weight, needs_hours, start)
    result, best = None, np.empty(0)
    if len(feeder._choices):
        result = fastpso.minimize(
            _cost, **search, method=method, **{"runs": _DEFAULT_RUNS, **options}
        )
        best = result.x
    success = bool(_excess(best, *search["args"]) == 0)
    return Reconfiguration(**vars(feeder._flow(best)), success=success, result=result)


@dataclass(frozen=True, eq=False)
class FeederFront:
    """The networks on the Pareto front of loss against energy not supplied.

    networks: their power flows, by rising loss, and so in the order of the rows of `front`.
    success: whether they carry their load within the limits.
    front: the search's `Front`, for its compromise and plot. None if the feeder has no loop.
    """

    networks: tuple[PowerFlow, ...]
    success: bool
    front: Front | None = field(repr=False)


def feeder_front(
    feeder: Feeder,
    *,
    min_voltage_pu: float | None = None,
    max_voltage_pu: float | None = None,
    max_current_a: float | None = None,
    start: Iterable[Any] | None = None,
    **options: Any,
) -> FeederFront:
    """The front of `loss_kw` against `energy_not_supplied_kwh`, over radial networks.

    The arguments are those of `reconfigure`, and `options` go to `pareto`.
    """
    limits = (min_voltage_pu, max_voltage_pu, max_current_a)
    search = _search_arguments(feeder, *limits, 1.0, "a front", start)
    front, points = None, np.empty((1, 0))
    if len(feeder._choices):
        front = fastpso.pareto(_costs, **search, **{"runs": _DEFAULT_RUNS, **options})
        # Drop repeats: one tree, grown in two orders, gives sums that differ by rounding.
        rows = {frozenset(feeder._flow(x).open_switches): k for k, x in enumerate(front.x)}
        distinct = sorted(rows.values())
        front = replace(
            front,
            **{name: getattr(front, name)[distinct] for name in ("x", "fun", "violation", "run")},
        )
        points = front.x
    success = all(_excess(x, *search["args"]) == 0 for x in points)
    return FeederFront(tuple(map(feeder._flow, points)), success, front)


def _search_arguments(
    feeder: Feeder,
    min_voltage_pu: float | None,
    max_voltage_pu: float | None,
    max_current_a: float | None,
    weight: float,
    needs_hours: str,
    start: Iterable[Any] | None,
) -> dict[str, Any]:
    """For `minimize` or `pareto`. `needs_hours` names the option that needs outage data, if any."""
    if not isinstance(feeder, Feeder):
        raise TypeError(f"feeder must be a Feeder, not {checks.show(feeder)}")
    if needs_hours and feeder._outage_hours is None:
        raise ValueError(
            f"{needs_hours} needs the columns failures_per_year and repair_hours in the feeder's "
            "branches"
        )
    lowest, highest, amps = 0.0, math.inf, feeder._max_currents
    if min_voltage_pu is not None:
        lowest = checks.real("min_voltage_pu", min_voltage_pu, 0, 1)
    if max_voltage_pu is not None:
        highest = checks.real("max_voltage_pu", max_voltage_pu, 1)
    if max_current_a is not None:
        amps = np.minimum(amps, checks.real("max_current_a", max_current_a, 0, above=True))
    limited = lowest > 0 or highest < math.inf or np.isfinite(amps).any()

    hours = np.zeros(len(amps)) if feeder._outage_hours is None else feeder._outage_hours
    network = (feeder._firsts, feeder._links, feeder._impedances, feeder._loads)
    limits = np.concatenate([[lowest, highest], amps * feeder._kva_per_amp])
    return {
        "bounds": [(0, 1)] * len(feeder._choices),
        "args": (network, weight * hours, limits),
        "constraints": [_excess] if limited else [],
        "x0": None if start is None else feeder._priorities("start", start),
    }


# The next three functions call `grow_tree` and `sweep` directly, so that the compiler can share one
# power flow between the objective and the constraint.


def _cost(priorities: np.ndarray, network: Any, weighted_hours: Any, limits: Any) -> float:
    firsts, links, impedances, loads = network
    tree = radial.grow_tree(priorities, firsts, links)
    converged, _, currents = radial.sweep(tree, links, impedances, loads)
    if not converged:
        return np.inf
    loss = radial.series_loss(tree, links, impedances, currents).real
    return loss + radial.energy_not_supplied(tree, links, loads, weighted_hours)


def _costs(priorities: np.ndarray, network: Any, hours: Any, limits: Any) -> tuple[float, float]:
    firsts, links, impedances, loads = network
    tree = radial.grow_tree(priorities, firsts, links)
    converged, _, currents = radial.sweep(tree, links, impedances, loads)
    loss = radial.series_loss(tree, links, impedances, currents).real if converged else np.inf
    return loss, radial.energy_not_supplied(tree, links, loads, hours)


def _excess(priorities: np.ndarray, network: Any, weighted_hours: Any, limits: Any) -> float:
    """The total violation. `limits` is the least and most voltage, then each branch's rating."""
    firsts, links, impedances, loads = network
    tree = radial.grow_tree(priorities, firsts, links)
    converged, voltages, currents = radial.sweep(tree, links, impedances, loads)
    if not converged:
        return np.inf
    total = 0.0
    for link in tree:
        bus = links[radial.FAR, link]
        voltage = np.sqrt(radial.squared(voltages[bus]))
        current = np.sqrt(radial.squared(currents[bus]))
        rating = limits[2 + links[radial.BRANCH, link]]
        total += max(limits[0] - voltage, voltage - limits[1], 0.0)
        if current > rating:
            total += 1 - rating / current
    return total
