"""One module knows the platform, and it agrees with psutil and the system's own tools."""

import ast
import os
import re
import site
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np
import psutil
import pytest

import fastpso
from fastpso import kernels
from fastpso.backends.cpu import cache, jit, programs
from fastpso.backends.launch import lower_objective
from fastpso.common import platforms, reaper
from fastpso.compiler.llvm import print_module
from fastpso.fingerprint import software
from fastpso.frontend import trace
from fastpso.frontend.code import source

from support.internals import make_request

ROOT = Path(__file__).parents[2]
PACKAGE = [*Path(fastpso.__file__).parent.rglob("*.py"), *(ROOT / "kernels").rglob("*.py")]
SCRIPTS = [
    path for name in ("bench", "docs", "examples", "tools") for path in (ROOT / name).rglob("*.py")
]
UNPORTABLE = re.compile(
    r"""
    (fcntl|grp|mmap|msvcrt|platform|posix|pty|pwd|resource|termios|tty|winreg|_winapi)(\..*)?
    | sys\.(platform|getwindowsversion)
    | os\.(name|uname|sysconf|fork.*|register_at_fork|sched_.*|gete?[ug]id|getloadavg|kill.*|nice
           |wait.*|setsid|f?chown|fchmod|link|symlink|mkfifo|statvfs|lockf|pread|pwrite|rename)
    | signal\.(SIG(?!INT$|TERM$|_IGN$|_DFL$).*|alarm|setitimer|pause|pthread_.*)
    | time\.clock_.*
    | ctypes\.(c_u?long|c_longdouble|CDLL|cdll|WinDLL|windll)
    | (np|numpy)\.(u?long|float128|complex256)
    | /(proc|sys|dev|tmp|usr|etc)(/.*)?
    """,
    re.VERBOSE,
)


def findings(find, paths):
    return {
        (path.relative_to(ROOT).as_posix(), found)
        for path in paths
        for node in ast.walk(ast.parse(path.read_bytes()))
        for found in find(node)
    }


def unportable(node):
    match node:
        case ast.Import():
            names = [alias.name for alias in node.names]
        case ast.ImportFrom():
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        case ast.Attribute(value=ast.Name(id="os" | "sys" | "signal" | "time" | "ctypes" | "np")):
            names = [ast.unparse(node)]
        case ast.Constant(value=str(text)) if text.startswith("/"):
            names = [text]
        case _:
            names = []
    return filter(UNPORTABLE.fullmatch, names)


def without_encoding(node):
    """Text that would be read or written in the locale's encoding: on Windows, a code page."""
    if not isinstance(node, ast.Call) or any(each.arg == "encoding" for each in node.keywords):
        return []
    name, is_method = ast.unparse(node.func), isinstance(node.func, ast.Attribute)
    words = [each.value for each in node.args if isinstance(each, ast.Constant)]
    match name.rpartition(".")[2]:
        case "read_text":
            found = not node.args
        case "write_text":
            found = len(node.args) < 2
        case "open" if name not in ("os.open", "pillow.open", "Image.open"):
            found = not any(re.fullmatch(r"[rwxa+]+b\+?", str(word)) for word in words)
        case _:
            found = is_method and any(each.arg == "text" for each in node.keywords)
            found = found and name.startswith("subprocess.")
    return [name.rpartition(".")[2]] if found else []


@pytest.mark.parametrize(
    ("find", "text"),
    [
        (unportable, "import resource"),
        (unportable, "from os import sysconf"),
        (unportable, "signal.SIGKILL"),
        (unportable, "Path('/proc/cpuinfo')"),
        (unportable, "ctypes.c_long"),
        (without_encoding, "open(path, 'w')"),
        (without_encoding, "path.write_text(text)"),
        (without_encoding, "subprocess.run(command, text=True)"),
    ],
)
def test_the_searches_find_what_they_are_for(find, text):
    assert [found for node in ast.walk(ast.parse(text)) for found in find(node)]


def test_only_one_module_depends_on_the_platform():
    exempt = Path(platforms.__file__), Path(reaper.__file__)  # the second never runs on Windows
    others = [path for path in PACKAGE + SCRIPTS if path not in exempt]
    assert findings(unportable, others) == set()


def test_all_text_has_an_encoding():
    assert findings(without_encoding, PACKAGE + SCRIPTS) == set()


def test_memory_and_cores_agree_with_psutil():
    total, process = psutil.virtual_memory().total, psutil.Process()
    if Path("/sys/fs/cgroup/memory.max").exists():  # a container may have less
        assert 2**26 < platforms.total_memory() <= total
    else:
        assert platforms.total_memory() == total
    held = process.memory_info().rss
    assert 0.9 * held <= platforms.peak_memory() < 100 * held
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count()
    assert platforms.usable_cores() == cores


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS cannot pin a process")
def test_a_process_can_keep_to_one_core():
    code = "from fastpso.common.platforms import *; keep_to_one_core(); print(usable_cores())"
    assert int(subprocess.check_output([sys.executable, "-c", code])) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no getrusage")
def test_on_a_mac_the_peak_is_in_bytes_and_sysctl_names_the_processor(monkeypatch):
    monkeypatch.setattr(platforms, "_linux_field", lambda file, name: None)
    monkeypatch.setattr("resource.getrusage", lambda who: type("Usage", (), {"ru_maxrss": 5000}))
    monkeypatch.setattr(subprocess, "check_output", lambda command, encoding: f"{command[-1]}\n")
    monkeypatch.setattr(sys, "platform", "darwin")
    assert platforms.peak_memory() == 5000
    assert platforms.processor_name() == "machdep.cpu.brand_string"


@pytest.mark.parametrize(
    ("system", "folder"), [("linux", ".cache"), ("darwin", "Library/Caches"), ("win32", "Local")]
)
def test_the_cache_is_where_the_system_keeps_caches(system, folder, tmp_path, monkeypatch):
    for name in ("FASTPSO_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(platforms, "is_private", lambda status: True)
    monkeypatch.setattr(sys, "platform", system)
    assert cache.directory() == tmp_path / folder / "fastpso"


def test_a_script_in_the_root_of_an_environment_is_the_users(monkeypatch):
    as_on_windows = [sys.prefix, *site.getsitepackages()]
    monkeypatch.setattr(site, "getsitepackages", lambda: as_on_windows)
    script = os.path.join(sys.prefix, "project", "model.py")
    assert source.is_users(script) and not software.is_library_file(script)
    for module in (np, ast, np._core._multiarray_umath):
        assert software.is_library_module(module.__name__) and not source.is_users(module.__file__)


def test_the_kernels_count_as_our_source_in_a_clone_without_links(tmp_path, monkeypatch):
    before = software.own_versions.__wrapped__()
    (tmp_path / "driver.py").write_text("changed = True")
    monkeypatch.setattr(kernels, "__file__", str(tmp_path / "__init__.py"))
    assert software.own_versions.__wrapped__() != before


def uses_much_math(x):
    rounded = np.round(x) + np.floor(x) + np.ceil(x) + np.trunc(x) + x % 0.3 + x // 0.7
    return np.sum(rounded + np.sqrt(x) * np.exp(x) + np.sin(x) ** x + np.sort(x))


@pytest.mark.parametrize(
    ("triple", "processor", "needed"),
    [
        ("x86_64-pc-windows-msvc", "x86-64", "memset __chkstk fma floor rint"),
        ("arm64-apple-darwin", "apple-m1", "_memset _bzero"),
    ],
)
def test_machine_code_calls_only_what_every_c_library_has(triple, processor, needed, monkeypatch):
    monkeypatch.setattr(jit, "features", frozenset)  # the host's features do not suit the target
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip("this llvmlite was built without that target")
    machine = target.create_target_machine(processor, opt=0, codemodel="small")
    request = make_request(uses_much_math, [(0, 1)] * 9)
    launch = request.launch(trace(request.functions, request.space))
    objective = print_module(
        lower_objective(launch.evaluator.kernel, launch.objective_layout), shareable=True
    )
    called = set()
    for text in (programs.driver_text(launch.layout), objective):
        code = machine.emit_assembly(jit._optimised(text, machine))
        calls = re.findall(r"^\s+(?:callq?|bl)\s+([\w.]+)", code, re.MULTILINE)
        called |= set(calls) - set(re.findall(r"^([\w.]+):", code, re.MULTILINE))
    assert called and called <= {*needed.split(), "fmaf", "floorf", "rintf"}
