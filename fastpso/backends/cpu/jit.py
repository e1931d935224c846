"""Turns LLVM IR into callable machine code, through llvmlite."""

import ctypes
import functools
import hashlib
import itertools
import os
import threading
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from fastpso.backends.cpu import cache
from fastpso.common import platforms

_LIBRARIES_PER_LINKER = 32
_serials = itertools.count()
lock = threading.RLock()
platforms.hold_across_forks(lock)


@functools.cache
def processor() -> tuple[str, str]:
    """The name and features to compile for. Numba's variables override them here as well."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if "NUMBA_CPU_NAME" in os.environ else llvm.get_host_cpu_features().flatten()
    return name, features


def architecture() -> str:
    return str(llvm.get_process_triple()).partition("-")[0]


@functools.cache
def features() -> frozenset[str]:
    return frozenset(name[1:] for name in processor()[1].split(",") if name.startswith("+"))


def lane_count(itemsize: int) -> int:
    """Enough lanes to fill a register, and at least 8 so that independent work hides latency."""
    return 16 if itemsize == 4 and "avx512f" in features() else 8


@functools.lru_cache(maxsize=1)
def _linker(generation: int) -> llvm.LLJIT:
    """A new linker for each generation of libraries, since a linker's memory only grows.

    An old linker is freed once all the libraries that it loaded are.
    """
    return llvm.create_lljit_compiler(use_jit_link=platforms.HAS_JITLINK, suppress_errors=True)


def _machine() -> llvm.TargetMachine:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # The small code model addresses constants relative to the code, which saves registers. It needs
    # code and constants within 2 GB of each other, which only JITLink guarantees.
    relocation, model = ("pic", "small") if platforms.HAS_JITLINK else ("default", "jitdefault")
    return target.create_target_machine(name, features, 2, relocation, model, jit=True)


def _optimised(text: str, machine: llvm.TargetMachine) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # The IR is already vectorised, and marks the few loops that are worth unrolling.
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = False
    tuning.loop_unrolling = tuning.loop_interleaving = False
    passes = llvm.create_pass_builder(machine, tuning)
    manager = passes.getModulePassManager()
    manager.run(module, passes)
    # llvmlite's own `close` misses this manager, which would leak 85 kB for each compilation.
    if dispose := getattr(llvm.newpassmanagers.NewPassManager, "_dispose", None):
        dispose(manager)
        manager.detach()
    return module


def assembly(text: str) -> str:
    with lock:
        machine = _machine()
        return str(machine.emit_assembly(_optimised(text, machine)))


class Library:
    """The machine code of one module, which is freed with this object."""

    def __init__(self, text: str, *exports: str) -> None:
        with lock:
            machine = _machine()
            target = (machine.triple, processor(), platforms.HAS_JITLINK)
            recipe = (llvmlite.__version__, *target, text)
            key = hashlib.sha256(repr(recipe).encode()).hexdigest()
            code = cache.read(key)
            if code is None:
                code = machine.emit_object(_optimised(text, machine))
                cache.write(key, code)
            builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
            for name in exports:
                builder.export_symbol(name)
            generation, number = divmod(next(_serials), _LIBRARIES_PER_LINKER)
            self._loaded = builder.link(_linker(generation), f"library{number}")

    def address(self, name: str) -> int:
        return int(self._loaded[name])

    def function(self, name: str, result: Any, *parameters: Any) -> Any:
        """A ctypes function, which releases the GIL during calls and keeps this library alive."""
        function: Any = ctypes.CFUNCTYPE(result, *parameters)(self.address(name))
        function.library = self
        return function
