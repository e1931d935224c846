"""Feeder reconfiguration against published losses, SciPy's spanning tree and brute force."""

import csv
import functools
import io
import itertools
import json
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree

import fastpso
from fastpso.applications import Feeder, feeder_front, reconfigure
from fastpso.applications.feeders import radial
from fastpso.backends import cpu

from support.command_line import fails, run, run_json

DATA = json.loads((Path(__file__).parents[1] / "data" / "feeders.json").read_text(encoding="utf-8"))
FEEDERS = DATA["feeders"]

RING = {
    "switch": ["a", "b", "c", "d", "e", "f"],
    "from_bus": [1, 2, 3, 4, 2, 4],
    "to_bus": [2, 3, 4, 1, 4, 5],
    "r_ohm": [1, 2, 1, 3, 1, 1],
    "x_ohm": [1, 1, 2, 1, 9, 1],
}
LOADS = [(2, 500, 200), (3, 300, 100), (4, 200, 400), (5, 100, 50)]
FAULTS = {"failures_per_year": [1, 0.1, 0.1, 0.1, 0.1, 0.2], "repair_hours": [5] * 6}
QUICK = {"runs": 1, "particles": 16, "max_iter": 5, "seed": 1, "compile": False}


def standard(name):
    data = FEEDERS[name]
    return Feeder(data["branches"], data["loads"], base_kv=data["base_kv"])


def ring(**columns):
    return Feeder({**RING, **columns}, LOADS, base_kv=11)


def every_flow(feeder):
    loops = [{"a", "d"}, {"b", "c"}]  # opening both of a pair cuts buses off
    pairs = (pair for pair in itertools.combinations("abcde", 2) if set(pair) not in loops)
    return [feeder.power_flow(pair) for pair in pairs]


@pytest.mark.parametrize("case", ["base_case", "best_known"])
@pytest.mark.parametrize("name", FEEDERS)
def test_power_flow_gives_the_reference_figures(name, case):
    known = FEEDERS[name][case]
    flow = standard(name).power_flow(known["open"])
    assert list(flow.open_switches) == known["open"]
    assert flow.loss_kw == pytest.approx(known["loss_kw"], abs=1e-5)
    assert flow.loss_kvar == pytest.approx(known["loss_kvar"], abs=1e-5)
    assert min(flow.voltage_pu.values()) == pytest.approx(known["min_voltage_pu"], abs=1e-7)
    assert flow.voltage_pu[known["min_voltage_bus"]] == min(flow.voltage_pu.values())
    heat = sum(3 * r * flow.current_a[s] ** 2 for s, _, _, r, _ in FEEDERS[name]["branches"])
    assert heat / 1000 == pytest.approx(flow.loss_kw)


@pytest.mark.parametrize("share", [0.5, 0.95, 1.01, 4, 10])
def test_power_flow_up_to_voltage_collapse(share):
    """A resistor of 1 ohm at 1 kV delivers at most 250 kW."""
    flow = Feeder([(1, 1, 2, 1, 0)], [(2, 250 * share, 0)], base_kv=1).power_flow()
    assert flow.converged == (share < 1)
    expected = (1 + np.sqrt(1 - share)) / 2 if share < 1 else np.nan
    assert flow.voltage_pu[2] == pytest.approx(expected, nan_ok=True)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(3, 12), st.integers(0, 2**32))
def test_any_point_decodes_to_the_tree_of_highest_priority(buses, seed):
    generator = np.random.default_rng(seed)
    pairs = {(generator.integers(bus), bus) for bus in range(1, buses)}
    pairs = sorted(pairs | {tuple(sorted(generator.choice(buses, 2, False))) for _ in range(4)})
    branches = [(i, *pair, 1, 1) for i, pair in enumerate(pairs)]
    feeder = Feeder(branches, [(1, 1, 1)], base_kv=11, source_bus=0)
    priorities = generator.random(len(pairs))
    costs = np.zeros((buses, buses))
    costs[tuple(np.transpose(pairs))] = 2 - priorities
    tree = minimum_spanning_tree(costs).toarray()
    opened = feeder._flow(priorities[feeder._choices]).open_switches
    assert list(opened) == [i for i, pair in enumerate(pairs) if not tree[pair]]
    tied = feeder._flow(priorities[feeder._choices].round()).open_switches
    assert feeder.power_flow(tied).open_switches == tied  # raises unless it is radial


def test_finds_the_optimum_of_33_buses():
    found = reconfigure(standard("baran_wu_33"), runs=20, max_iter=150, seed=1, threads=1)
    assert found.success
    assert found.open_switches == (7, 9, 14, 32, 37)
    assert np.mean(found.result.runs.fun < 139.552) >= 0.85
    assert found.result.engine == "cpu-simd"


def test_voltage_limit_on_33_buses():
    """The lowest voltage in the network of least loss is 0.9378 pu."""
    feeder = standard("baran_wu_33")
    found = reconfigure(feeder, min_voltage_pu=0.94, runs=5, max_iter=150, seed=1, threads=1)
    assert found.success and min(found.voltage_pu.values()) >= 0.94
    assert 139.56 < found.loss_kw < 141
    assert found.result.engine == "cpu-simd"


def test_the_limits_share_the_power_flow(monkeypatch):
    kernels = []
    monkeypatch.setattr(cpu, "prepare", lambda launch, _: kernels.append(launch.evaluator.kernel))
    reconfigure(standard("baran_wu_33"), min_voltage_pu=0.94, runs=1, max_iter=0)
    assert kernels[0].count(f"range({radial.MAX_SWEEPS})") == 1


def test_energy_not_supplied():
    flow = ring(**FAULTS).power_flow(["c", "e"])
    behind = {"a": 800, "b": 300, "d": 300, "f": 100}
    rates = dict(zip(RING["switch"], FAULTS["failures_per_year"], strict=True))
    assert flow.energy_not_supplied_kwh == pytest.approx(
        sum(5 * rates[s] * behind[s] for s in behind)
    )
    assert ring().power_flow(["c", "e"]).energy_not_supplied_kwh is None


def test_reliability_weight_against_brute_force():
    feeder, answers = ring(**FAULTS), set()
    for weight in (0, 1):
        costs = [f.loss_kw + weight * f.energy_not_supplied_kwh for f in every_flow(feeder)]
        found = reconfigure(feeder, reliability_weight=weight, **QUICK)
        assert found.result.fun == pytest.approx(min(costs))
        answers.add(found.open_switches)
    assert len(answers) == 2


def test_current_limits_against_brute_force():
    flows = sorted(every_flow(ring()), key=lambda flow: flow.loss_kw)
    limit = 0.99 * flows[0].current_a["a"]
    found = reconfigure(ring(max_current_a=[limit, None, "", "inf", np.inf, np.nan]), **QUICK)
    assert found.loss_kw == next(flow for flow in flows if flow.current_a["a"] <= limit).loss_kw
    least_peak = min(max(flow.current_a.values()) for flow in flows)
    assert reconfigure(ring(), max_current_a=1.001 * least_peak, **QUICK).success
    assert not reconfigure(ring(), max_current_a=0.999 * least_peak, **QUICK).success


def test_generation_can_break_the_upper_voltage_limit():
    feeder = Feeder(RING, [(5, -3000, 0)], base_kv=11)
    assert reconfigure(feeder, max_voltage_pu=1.1, **QUICK).success
    assert not reconfigure(feeder, max_voltage_pu=1.01, **QUICK).success


def test_a_load_that_no_tree_carries():
    found = reconfigure(Feeder(RING, LOADS, base_kv=0.4), **QUICK)
    assert not found.success and not found.converged and np.isnan(found.loss_kw)


def test_branches_without_a_switch_stay_closed():
    found = reconfigure(ring(switchable=[True, True, False, True, False, True]), **QUICK)
    allowed = [f for f in every_flow(ring()) if not {"c", "e"} & set(f.open_switches)]
    assert found.loss_kw == min(flow.loss_kw for flow in allowed)


def test_start_is_never_lost():
    best = FEEDERS["zhang_118"]["best_known"]["open"]
    found = reconfigure(standard("zhang_118"), start=best, **{**QUICK, "max_iter": 0})
    assert list(found.open_switches) == best


def test_two_sources_are_never_joined():
    branches = [(1, "north", "town", 1, 1), (2, "town", "south", 2, 2)]
    feeder = Feeder(branches, [("town", 100, 0)], base_kv=11, source_bus=["north", "south"])
    found = reconfigure(feeder, **QUICK)
    assert found.open_switches == (2,)
    assert found.voltage_pu["south"] == 1


def test_a_feeder_without_loops_needs_no_search():
    found = reconfigure(Feeder([(1, 1, 2, 1, 1)], [(2, 100, 0)], base_kv=11))
    assert found.success and found.open_switches == () and found.result is None


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.to_numpy(),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.iloc[::-1, ::-1],
        lambda frame: frame.rename(columns=lambda name: f" {name.upper()}".replace("_", " ")),
        lambda frame: frame.reindex([-1, *frame.index]).astype(str),
        lambda frame: csv.DictReader(io.StringIO("\ufeff" + frame.to_csv(index=False))),
    ],
)
def test_forms_of_table(form):
    data = FEEDERS["baran_wu_33"]
    branches = form(pd.DataFrame(data["branches"], columns=DATA["branch_columns"]))
    loads = form(pd.DataFrame(data["loads"], columns=DATA["load_columns"]))
    flow = Feeder(branches, loads, base_kv=12.66).power_flow(data["tie_switches"])
    assert flow.loss_kw == pytest.approx(data["base_case"]["loss_kw"])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ring(from_bus=[1, 2, 3, 4, 2, 6]), r"disconnected.*\[6, 5\]"),
        (lambda: Feeder(RING, [(9, 1, 1)], base_kv=11), "disconnected: bus 9"),
        (lambda: Feeder(RING, LOADS, base_kv=11, source_bus=0), "source_bus must be among"),
        (lambda: Feeder(RING, LOADS, base_kv=0), "base_kv must be"),
        (lambda: Feeder(7, LOADS, base_kv=11), "must be a file's path, rows"),
        (lambda: ring(R_OHM=[1] * 6), "has r_ohm twice"),
        (lambda: Feeder([(1, 2, 1, 1)], LOADS, base_kv=11), "has no x_ohm"),
        (lambda: Feeder(RING, [(2, 1, 1), (3, 1)], base_kv=11), "row 1 of loads"),
        (lambda: Feeder(RING, [], base_kv=11), "at least one row"),
        (lambda: ring(switch=list("abcdea")), "'a' has 2"),
        (lambda: ring(r_ohm=[1, 1, -1, 1, 1, 1]), "r_ohm in row 2 of branches"),
        (lambda: ring(x_ohm=["1,5"] * 6), "x_ohm in row 0 of branches must be a number"),
        (lambda: ring(x_ohm=[1]), "equally long"),
        (lambda: ring(max_current=[9] * 6), "Did you mean 'max_current_a'"),
        (lambda: ring(repair_hours=[1] * 6), "not only repair_hours"),
        (lambda: ring(switchable=[False] * 6), "not switchable form a loop"),
        (lambda: ring().power_flow(["a"]), "form a loop"),
        (lambda: ring().power_flow(["b", "c"]), r"cuts the network.*\[3\]"),
        (lambda: ring().power_flow(["z"]), "'z', which is not"),
        (lambda: reconfigure(RING), "must be a Feeder"),
        (lambda: reconfigure(ring(), reliability_weight=1), "needs the columns"),
        (lambda: reconfigure(ring(), min_voltage_pu=95), "min_voltage_pu .* at most 1, not 95"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_a_column_that_is_passed_over_is_named():
    with pytest.warns(UserWarning, match="columns 'Imax', 'remark'; only .*max_current_a") as heard:
        feeder = ring(Imax=[20] * 6, remark=["any"] * 6)
    assert heard[0].filename == __file__
    assert feeder.power_flow(["c", "e"]).loss_kw == ring().power_flow(["c", "e"]).loss_kw


BRANCH_FILE = """switch,from_bus,to_bus,r_ohm,x_ohm,max_current_a,switchable
#1,1,Süd,0.5,0.3,,true
b,Süd,3,1.2,0.8,,false
tie,1,3,0.8,0.6,20,true
"""
LOAD_FILE = "bus,p_kw,q_kvar\nSüd,1400.5,200\n3,300,-100\n"
BRANCH_ROWS = [
    ("#1", 1, "Süd", 0.5, 0.3),
    ("b", "Süd", 3, 1.2, 0.8),
    ("tie", 1, 3, 0.8, 0.6),
]
SMALL_LOSS = (
    Feeder(BRANCH_ROWS, [("Süd", 1400.5, 200), (3, 300, -100)], base_kv=11)
    .power_flow(["tie"])
    .loss_kw
)


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(branches=BRANCH_FILE, loads=LOAD_FILE, encoding="utf-8"):
        for name, text in (("b.csv", branches), ("l.csv", loads)):
            Path(name).write_bytes(text.encode(encoding))
        return "b.csv", Path("l.csv")

    return write


def german(text):
    return text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").replace("true", "WAHR")


@pytest.mark.filterwarnings("ignore:.*(passing over|cp1252)")
@pytest.mark.parametrize(
    "files",
    [
        {},
        {"branches": german(BRANCH_FILE), "loads": german(LOAD_FILE), "encoding": "utf-8-sig"},
        {"branches": german("Netz Süd,,\n\n" + BRANCH_FILE), "encoding": "cp1252"},
        {"branches": BRANCH_FILE.replace(",,", ",NA,").replace(",1,", ",1.00,").upper()},
        {"branches": BRANCH_FILE.replace("from_bus,to_bus,r_ohm", "From Bus,ToBus,R (Ω)")},
        {"loads": 'Bus,P [kW],Q [kvar],Notes\n,kW,(kvar),\nsüd,"1,400.5",200,a mill\n3,300,-100'},
        {"loads": LOAD_FILE + "Total,1700.5,100\n\nSource: the survey of 2019,,"},
    ],
)
def test_files_as_people_save_them(save, files):
    feeder = Feeder(*save(**files), base_kv=11)
    assert feeder.power_flow(["tie"]).loss_kw == SMALL_LOSS
    assert feeder._max_currents.tolist() == [np.inf, np.inf, 20]
    assert feeder._switchable.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1400.5", "NA", "l.csv, line 2: p_kw must be a number"),
        ("300", '"1,300"', "line 3: p_kw is '1,300'.*thousands"),
        ("p_kw", "P (MW)", r"has no p_kw; it has bus, q_kvar, P \(MW\)"),
        ("q_kvar\n", "q_kvar\n,MW,Mvar\n", "line 2: p_kw must be a number, not 'MW'"),
        ("-100\n", "-100\nTotal,7,7", "bus 'Total' has a load"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(save, old, new, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Feeder(*save(loads=LOAD_FILE.replace(old, new)), base_kv=11)


def test_buses_that_differ_only_in_case_get_a_warning():
    with pytest.warns(UserWarning, match="'Town' and 'town', which count as two buses"):
        Feeder([(1, 1, "Town", 1, 1), (2, 1, "town", 1, 1)], [("town", 1, 1)], base_kv=11)


def test_the_command(save, monkeypatch):
    monkeypatch.setattr(fastpso, "minimize", functools.partial(fastpso.minimize, compile=False))
    line = "feeder {} {} --base-kv 11".format(*save())
    assert f"{SMALL_LOSS:.6g} kW" in run(f"{line} --open tie")
    search = f"{line} --start '#1' --runs 1 --max-iter 2 --seed 1"
    found = run_json(search)
    assert (found["open_switches"], found["loss_kw"]) == (["tie"], SMALL_LOSS)
    assert found["success"] and found["start_loss_kw"] > SMALL_LOSS
    assert "no network was found within the limits" in run(f"{search} --max-current-a 1")
    assert "takes no --seed" in fails(f"{line} --open tie --seed 1")
    assert "absent.csv" in fails("feeder absent.csv l.csv --base-kv 11")


def test_the_front_of_loss_against_reliability_is_that_of_brute_force():
    feeder = ring(**FAULTS)
    every = [(flow.loss_kw, flow.energy_not_supplied_kwh) for flow in every_flow(feeder)]
    best = [a for a in every if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in every)]
    found = feeder_front(feeder, runs=2, max_iter=5, seed=1)
    assert found.success and found.front.engine == "cpu-simd" and len(best) > 1
    np.testing.assert_allclose(found.front.fun, sorted(best))
    assert [flow.loss_kw for flow in found.networks] == pytest.approx(found.front.fun[:, 0])
    with pytest.raises(ValueError, match="a front needs the columns failures_per_year"):
        feeder_front(ring())


def test_the_command_says_when_a_front_replaces_pso(tmp_path, monkeypatch, recwarn):
    monkeypatch.setattr(fastpso, "pareto", spy := Mock(wraps=fastpso.pareto))
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(RING | FAULTS).to_csv("b.csv", index=False)
    pd.DataFrame(LOADS, columns=["bus", "p_kw", "q_kvar"]).to_csv("l.csv", index=False)
    line = "feeder b.csv l.csv --base-kv 11 --front --runs 1 --max-iter 2 --seed 1"
    default = run_json(line)
    run(f"{line} --method mopso")
    assert spy.call_args.kwargs["method"] == "mopso" and not recwarn
    with pytest.warns(UserWarning, match="runs nsga2_de in place of --method pso.*one objective"):
        assert run_json(f"{line} --method pso") == default
