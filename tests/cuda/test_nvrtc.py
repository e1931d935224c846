"""NVIDIA's own compiler takes the text that would be launched. It needs no card."""

import re

import pytest
from branching_styles import several_styles
from support import make_task, rastrigin

import fastpso
from fastpso import diagnosis
from fastpso.backends.cuda.card import Card
from fastpso.backends.cuda.nvrtc import build
from fastpso.backends.cuda.programs import block_shape, kernel_text
from fastpso.errors import CompileError
from fastpso.frontend import trace

BOX = [(-5.12, 5.12)] * 30
SHARED_BYTES = 64 * 1024


def text_for(task, shared_bytes=SHARED_BYTES, evaluator=None):
    job = task.job(evaluator or trace(task.model, task.space))
    return kernel_text(job, block_shape(job, shared_bytes))


def oldest_and_newest(nvrtc, text):
    builds = [build(nvrtc, text, pick(nvrtc.getSupportedArchs())) for pick in (min, max)]
    assert all(built.code.startswith(b"\x7fELF") for built in builds)
    assert not any("warning" in built.log for built in builds), builds[0].log
    return builds


def test_these_texts_are_the_ones_that_are_launched(stand_in, monkeypatch):
    loaded, load = [], Card._load
    monkeypatch.setattr(Card, "_load", lambda card, text: loaded.append(text) or load(card, text))
    fastpso.minimize(rastrigin, BOX, backend="cuda", max_iter=1)
    assert loaded == [text_for(make_task(rastrigin, BOX))]


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("method", fastpso.methods.names())
def test_every_method_compiles_without_spills(nvrtc, method, dtype):
    bounds = [fastpso.Binary()] * 30 if method == "binary" else BOX
    text = text_for(make_task(rastrigin, bounds, method, dtype=dtype))
    for built in oldest_and_newest(nvrtc, text):
        assert built.spilled_bytes == 0 and 0 < built.registers <= (64 if method == "pso" else 255)


def test_pso_keeps_to_64_registers_in_global_memory_too(nvrtc):
    for built in oldest_and_newest(nvrtc, text_for(make_task(rastrigin, BOX), shared_bytes=0)):
        assert built.spilled_bytes == 0 and 0 < built.registers <= 64


def test_all_the_mathematics_and_the_features_of_the_driver_compile(nvrtc):
    trials = diagnosis.trials()
    for name in ("pso-mathematics-float32", "pso-constrained-moving"):
        trial = trials[name]
        task = make_task(trial.problem, None, trial.method, dtype=trial.dtype)
        oldest_and_newest(nvrtc, text_for(task))


def test_a_branching_function_compiles(nvrtc):
    task = make_task(several_styles, BOX[:4])
    oldest_and_newest(nvrtc, text_for(task))


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_the_arithmetic_is_that_of_the_cpu_in_the_precision_asked_for(nvrtc, dtype):
    # For a card newer than itself, NVRTC stops at PTX, which is text.
    ptx = build(nvrtc, text_for(make_task(rastrigin, BOX, dtype=dtype)), 9990).code.decode()
    assert set(re.findall(r"\.f(32|64)\b", ptx)) == {dtype[-2:]}
    assert not re.search(r"\.ftz|\.approx|\.full|\batom\.|\bred\.", ptx)
    # Only these, without a rounding mode, may be fused by the assembler.
    assert not re.search(r"\b(add|sub|mul)\.f(32|64)", ptx)
    assert f"mul.rn.f{dtype[-2:]}" in ptx and "ld.shared" in ptx


def test_a_failure_carries_the_compilers_words(nvrtc):
    with pytest.raises(CompileError, match='identifier "missing" is undefined'):
        build(nvrtc, "__global__ void kernel() { missing(); }", max(nvrtc.getSupportedArchs()))
