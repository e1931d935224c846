"""`reconfigure`: which switches to open so that a feeder is radial and loses least."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import fastpso
from fastpso import checks
from fastpso.applications.feeders import radial
from fastpso.applications.feeders.network import Feeder, PowerFlow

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
        start: the switches that are open now. Every run starts with this network among its own.
        method: any of `minimize`.
        options: go to `minimize`; `runs` is 10 by default.
    """
    if not isinstance(feeder, Feeder):
        raise TypeError(f"feeder must be a Feeder, not {checks.show(feeder)}")
    weight = checks.real("reliability_weight", reliability_weight, 0)
    if weight and feeder._outage_hours is None:
        raise ValueError(
            f"reliability_weight={weight:g} needs the columns failures_per_year and repair_hours "
            "in the feeder's branches"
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
    args = (network, weight * hours, limits)
    x0 = None if start is None else feeder._priorities("start", start)
    result, best = None, np.empty(0)
    if len(feeder._choices):
        result = fastpso.minimize(
            _cost,
            [(0, 1)] * len(feeder._choices),
            args=args,
            constraints=[_excess] if limited else [],
            x0=x0,
            method=method,
            **{"runs": _DEFAULT_RUNS, **options},
        )
        best = result.x
    success = bool(_excess(best, *args) == 0)
    return Reconfiguration(**vars(feeder._flow(best)), success=success, result=result)


def _cost(priorities: np.ndarray, network: Any, weighted_hours: Any, limits: Any) -> float:
    firsts, links, impedances, loads = network
    tree = radial.grow_tree(priorities, firsts, links)
    converged, _, currents = radial.sweep(tree, links, impedances, loads)
    if not converged:
        return np.inf
    loss = radial.series_loss(tree, links, impedances, currents).real
    return loss + radial.energy_not_supplied(tree, links, loads, weighted_hours)


def _excess(priorities: np.ndarray, network: Any, weighted_hours: Any, limits: Any) -> float:
    """The sum of relative breaches. `limits` has two voltages, then each branch's current."""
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
