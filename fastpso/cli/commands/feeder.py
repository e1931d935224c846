"""`fastpso feeder`."""

import dataclasses
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fastpso.cli import options
from fastpso.cli.output import print_fields, print_json, print_table
from fastpso.cli.parsing import build_method
from fastpso.methods.base import DEFAULT_METHOD, FRONT_METHOD

if TYPE_CHECKING:
    from fastpso.applications import FeederFront, PowerFlow


def command(
    branches: Annotated[
        Path, Argument(help="A CSV file with switch, from_bus, to_bus, r_ohm and x_ohm.")
    ],
    loads: Annotated[Path, Argument(help="A CSV file with bus, p_kw and q_kvar.")],
    base_kv: Annotated[float, Option(help="The source's voltage, line to line.")],
    source_bus: Annotated[str, Option(help="The substation, or several with commas.")] = "1",
    start: Annotated[
        str | None, Option(help="The switches that are open now, with commas between.")
    ] = None,
    opened: Annotated[
        str | None, Option("--open", help="No search: the power flow with these switches open.")
    ] = None,
    min_voltage_pu: Annotated[float | None, Option(help="A limit for every bus.")] = None,
    max_voltage_pu: Annotated[float | None, Option(help="A limit for every bus.")] = None,
    max_current_a: Annotated[float | None, Option(help="A limit for every branch.")] = None,
    reliability_weight: Annotated[
        float | None, Option(help="The kW of loss as bad as a kWh not supplied in a year.")
    ] = None,
    front: Annotated[
        bool, Option("--front", help="List the networks that trade loss against reliability.")
    ] = False,
    method: Annotated[
        str | None,
        Option("--method", "-m", help="A name from `fastpso list`; pso, or nsga2_de with --front."),
    ] = None,
    parameters: options.Parameters = None,
    particles: options.Particles = None,
    runs: Annotated[int | None, Option(help="How many runs; 10 by default.")] = None,
    seed: options.Seed = None,
    max_iter: options.MaxIter = None,
    max_evals: options.MaxEvals = None,
    threads: options.Threads = None,
    as_json: options.Json = False,
) -> None:
    """Choose the switches to open, so that a distribution feeder is radial and loses least.

    \b
    Examples:
      fastpso feeder branches.csv loads.csv --base-kv 12.66 --min-voltage-pu 0.94
      fastpso feeder branches.csv loads.csv --base-kv 12.66 --open 33,34,35,36,37 --json
    """
    from fastpso.applications import Feeder, feeder_front, reconfigure

    if front and method == "pso":
        message = (
            f"--front runs {FRONT_METHOD} in place of --method pso, which takes only one "
            "objective; for a particle swarm, use --method mopso"
        )
        warnings.warn(message, stacklevel=1)
    name = DEFAULT_METHOD if method in (None, "pso") else method
    chosen = build_method(name, parameters, finds_front=front) if parameters else name
    search: dict[str, Any] = {
        "start": None if start is None else _names(start),
        "min_voltage_pu": min_voltage_pu,
        "max_voltage_pu": max_voltage_pu,
        "max_current_a": max_current_a,
        "reliability_weight": reliability_weight,
        "method": None if chosen == "pso" else chosen,
        "particles": particles,
        "runs": runs,
        "seed": seed,
        "max_iter": max_iter,
        "max_evals": max_evals,
        "threads": threads,
    }
    search = {name: value for name, value in search.items() if value is not None}
    if opened is not None and search:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in search)
        raise ValueError(f"--open makes no search, so it takes no {flags}; did you mean --start?")
    if front and (opened is not None or reliability_weight is not None):
        raise ValueError("--front takes neither --open nor --reliability-weight")
    feeder = Feeder(branches, loads, base_kv=base_kv, source_bus=_names(source_bus))
    if opened is not None:
        _show(feeder.power_flow(_names(opened)), {}, as_json)
        return
    if front:
        _show_front(feeder_front(feeder, **search), as_json)
        return
    best = reconfigure(feeder, **search)
    before = None if start is None else feeder.power_flow(search["start"]).loss_kw
    seed = best.result.seed if best.result else None
    _show(best, {"start_loss_kw": before, "success": best.success, "seed": seed}, as_json)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _show_front(found: "FeederFront", as_json: bool) -> None:
    names = ("loss_kw", "energy_not_supplied_kwh", "open_switches")
    rows = [{name: getattr(flow, name) for name in names} for flow in found.networks]
    seed = None if found.front is None else found.front.seed
    if as_json:
        print_json({"networks": rows, "success": found.success, "seed": seed})
        return
    listed = [row | {"open_switches": ", ".join(map(str, row["open_switches"]))} for row in rows]
    failure = "No network was found within the limits; this one breaks them least:"
    print_table(listed, "" if found.success else failure)
    if seed is not None:
        print(f"seed {seed}")


def _show(flow: "PowerFlow", search: dict[str, Any], as_json: bool) -> None:
    if as_json:
        names = (field.name for field in dataclasses.fields(flow) if field.name != "result")
        print_json({name: getattr(flow, name) for name in names} | search)
        return
    lines = {"open switches": ", ".join(map(str, flow.open_switches)) or "none"}
    if flow.converged:
        bus = min(flow.voltage_pu, key=flow.voltage_pu.__getitem__)
        switch = max(flow.current_a, key=flow.current_a.__getitem__)
        lines["loss"] = f"{flow.loss_kw:.6g} kW, {flow.loss_kvar:.6g} kvar"
        lines["lowest voltage"] = f"{flow.voltage_pu[bus]:.4f} pu, at bus {bus}"
        lines["highest current"] = f"{flow.current_a[switch]:.4g} A, through switch {switch}"
    if flow.energy_not_supplied_kwh is not None:
        lines["not supplied"] = f"{flow.energy_not_supplied_kwh:.6g} kWh a year"
    if search.get("start_loss_kw") is not None:
        lines["loss at the start"] = f"{search['start_loss_kw']:.6g} kW"
    if not flow.converged:
        lines["failure"] = "this network cannot carry its load"
    elif not search.get("success", True):
        lines["failure"] = "no network was found within the limits; this one breaks them least"
    if search.get("seed") is not None:
        lines["seed"] = str(search["seed"])
    print_fields(lines, width=19)
