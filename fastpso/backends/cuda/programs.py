"""The CUDA source of a launch's kernel."""

import functools
from collections.abc import Callable

from fastpso.backends.launch import Launch, lower_objective
from fastpso.compiler.cuda import Placement, print_module
from fastpso.compiler.layout import Layout
from fastpso.compiler.lowering import lower
from fastpso.kernels import driver


def kernel_text(launch: Launch, placement: Placement) -> str:
    return _text(launch.layout, launch.evaluator.kernel, placement)


@functools.lru_cache(maxsize=256)
def _text(layout: Layout, objective: Callable[..., None] | str, placement: Placement) -> str:
    layout = Layout(layout.state_class, layout.real, {**layout.options, "on_gpu": True})
    programs = lower(driver.advance, layout), lower_objective(objective, layout)
    return print_module(*programs, placement)
