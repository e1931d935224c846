"""NVIDIA's own compiler takes the text that would be launched. It needs no GPU."""

import re

import pytest

import fastpso
from fastpso.backends.cuda.device import Device
from fastpso.backends.cuda.nvrtc import build
from fastpso.backends.cuda.programs import kernel_text
from fastpso.backends.cuda.shapes import Limits, shapes_in
from fastpso.compiler.cuda import Placement
from fastpso.errors import CompileError
from fastpso.frontend import trace
from fastpso.measurements import diagnosis

from support.branching_styles import several_styles
from support.fitted import fitted
from support.internals import make_request, rastrigin

BOX = [(-5.12, 5.12)] * 30
# The methods left out use the `pso` kernel with other parameters.
METHODS = [name for name in fastpso.methods.names() if name not in ("pso1995", "spso2006")]
ALWAYS = ("anneal", "auto", "cbabc", "constriction", "de", "lshade", "pso")
SPREAD = ("constriction", "spso2011", "fips", "de", "lshade", "tribes")


def launch_for(request):
    return request.launch(trace(request.functions, request.space))


def text_for(request, placement=Placement.SHARED):
    return kernel_text(launch_for(request), placement)


def checked_build(nvrtc, text, architecture):
    built = build(nvrtc, text, architecture)
    assert built.code.startswith(b"\x7fELF") and "warning" not in built.log, built.log
    assert built.spilled_bytes == 0 and built.registers > 0
    return built


def test_these_texts_are_the_ones_that_are_launched(stand_in, monkeypatch):
    loaded, load = [], Device._load
    monkeypatch.setattr(Device, "_load", lambda *args: loaded.append(args[1]) or load(*args))
    fastpso.minimize(rastrigin, BOX, backend="cuda", max_iter=1)
    assert loaded == [text_for(make_request(rastrigin, BOX))]


@pytest.mark.parametrize(
    "number, method",
    [
        pytest.param(number, name, marks=() if name in ALWAYS else pytest.mark.slow)
        for number, name in enumerate(METHODS)
    ],
)
def test_every_method_compiles_without_spills(nvrtc, number, method):
    """A build takes seconds, so the methods take turns at the precisions and architectures."""
    bounds = [fastpso.Binary()] * 30 if method == "binary" else BOX
    request = make_request(rastrigin, bounds, method, dtype=("float64", "float32")[number % 2])
    text = text_for(request, Placement.SPREAD if method in SPREAD else Placement.GLOBAL)
    checked_build(nvrtc, text, (max if number % 5 == 0 else min)(nvrtc.getSupportedArchs()))


@pytest.mark.parametrize("architecture, threads", [(80, 2048), (89, 1536), (90, 2048), (120, 1536)])
def test_the_headline_job_can_half_fill_a_device_with_busy_threads(nvrtc, architecture, threads):
    launch = launch_for(make_request(rastrigin, BOX, particles=40))
    built = checked_build(nvrtc, kernel_text(launch, Placement.GLOBAL), architecture)
    limits = Limits(100, threads, 16, 100 * 1024, 1024)
    shape = shapes_in(Placement.GLOBAL, launch, 10**5, limits)[-1]
    assert limits.occupancy(shape, launch, built.registers) >= 0.5 and shape.idle_share(40) == 0


def test_no_step_of_the_default_method_or_of_de_is_left_to_one_thread():
    for method in ("pso", "de"):
        text = text_for(make_request(rastrigin, BOX, method), Placement.SPREAD)
        serial = re.findall(
            r"( +)if \((?:team.rank\(\)|threadIdx.x) == 0\) \{(.*?)\n\1\}", text, re.S
        )
        # The one loop left hands candidates to the host, which no job on a GPU does.
        assert len(serial) > 10 and [
            "host_points" in body for _, body in serial if "for (" in body
        ] == [True]


def test_all_the_mathematics_and_the_features_of_the_driver_compile(nvrtc):
    trials = diagnosis.trials()
    for name, pick in (("pso-mathematics-float32", min), ("pso-constrained-moving", max)):
        trial = trials[name]
        request = make_request(trial.problem, None, trial.method, dtype=trial.dtype)
        checked_build(nvrtc, text_for(request), pick(nvrtc.getSupportedArchs()))


def test_a_front_with_every_kind_of_variable_compiles(nvrtc):
    request = diagnosis.trials()["nsga2_de-front"]._request(runs=1)
    checked_build(nvrtc, text_for(request, Placement.GLOBAL), min(nvrtc.getSupportedArchs()))


def test_a_branching_function_compiles(nvrtc):
    request = make_request(several_styles, BOX[:4])
    checked_build(nvrtc, text_for(request), min(nvrtc.getSupportedArchs()))


def test_a_forest_compiles(nvrtc):
    forest = fitted(pytest.importorskip("sklearn.ensemble").RandomForestRegressor(9))
    checked_build(nvrtc, text_for(make_request(lambda x: forest.predict([x])[0], BOX[:3])), 80)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_the_arithmetic_is_that_of_the_cpu_in_the_precision_asked_for(nvrtc, dtype):
    # For a GPU newer than itself, NVRTC stops at PTX, which is text.
    ptx = build(nvrtc, text_for(make_request(rastrigin, BOX, dtype=dtype)), 9990).code.decode()
    assert set(re.findall(r"\.f(32|64)\b", ptx)) == {dtype[-2:]}
    assert not re.search(r"\.ftz|\.approx|\.full|\b(atom|red)\.\S*f(32|64)", ptx)
    # Only these, without a rounding mode, may be fused by the assembler.
    assert not re.search(r"\b(add|sub|mul)\.f(32|64)", ptx)
    assert f"mul.rn.f{dtype[-2:]}" in ptx and "ld.shared" in ptx


def test_a_failure_carries_the_compilers_words(nvrtc):
    with pytest.raises(CompileError, match='identifier "missing" is undefined'):
        build(nvrtc, "__global__ void kernel() { missing(); }", max(nvrtc.getSupportedArchs()))
