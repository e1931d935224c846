"""However a script ends, its workers and their simulators end, and its log goes on."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

import fastpso

from support.costly import BOX, Meter, bits, note, notes, wait_until

SCRIPT = """
import multiprocessing, os, re, subprocess, sys, time
import fastpso
from support.costly import BOX, bumpy, note, notes, wait_until

folder, method, ending = sys.argv[1:]
SIMULATOR = [sys.executable, "-c", "import time; time.sleep(600)"]

def simulate(x):
    number = note(os.path.join(folder, "calls"))
    if number >= 12:
        children = [subprocess.Popen(SIMULATOR, start_new_session=own) for own in (False, True)]
        note(os.path.join(folder, "pids"), f"{os.getpid()} {children[0].pid} {children[1].pid}")
        if ending == "error" and number == 13:
            wait_until(lambda: len(list(filter(None, notes(os.path.join(folder, "pids"))))) == 2)
            raise ArithmeticError
        re.match("(a*)*b", "a" * 60)  # never ends, and holds the GIL
    return bumpy(x)

if __name__ == "__main__":
    multiprocessing.set_start_method(method)
    try:
        log = os.path.join(folder, "log")
        fastpso.minimize(simulate, BOX, workers=2, max_evals=50, seed=1, log=log)
    except BaseException as error:
        print(type(error).__name__, error.result.nfev)
"""
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs signals or fork")


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("method", "ending", "printed"),
    [
        ("spawn", "kill", ""),
        ("spawn", "error", "ArithmeticError 12"),
        pytest.param("fork", "kill", "", marks=POSIX),
        pytest.param("spawn", "SIGINT", "KeyboardInterrupt 12", marks=POSIX),
        pytest.param("fork", "SIGTERM", "SystemExit 12", marks=POSIX),
    ],
)
@pytest.mark.filterwarnings("ignore::fastpso.LogWarning")
def test_nothing_is_left_running_and_nothing_is_lost(tmp_path, method, ending, printed):
    for name in ("calls", "pids"):
        (tmp_path / name).mkdir()
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "script.py").write_text(heed + SCRIPT)
    command = [sys.executable, tmp_path / "script.py", tmp_path, method, ending]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    parent, started = subprocess.Popen(command, stdout=subprocess.PIPE, env=environment), []
    try:
        wait_until(lambda: len(list(filter(None, notes(tmp_path / "pids")))) == 2)
        for pid in " ".join(notes(tmp_path / "pids")).split():
            with contextlib.suppress(psutil.NoSuchProcess):
                started.append(psutil.Process(int(pid)))
        if ending != "error":
            assert sum(map(is_running, started)) == 6
            parent.kill() if ending == "kill" else parent.send_signal(signal.Signals[ending])
        wait_until(lambda: not any(map(is_running, started)), 60)
        assert parent.communicate(timeout=60)[0].decode().strip() == printed
    finally:
        parent.kill()
        for process in filter(is_running, started):
            process.kill()
    resumed = fastpso.minimize(meter := Meter(), BOX, max_evals=50, log=tmp_path / "log")
    assert len(meter.paid) == 50 - 12
    assert bits(resumed) == bits(fastpso.minimize(Meter(), BOX, max_evals=50, seed=1))


def test_the_programs_of_a_hung_or_dead_worker_are_ended(tmp_path):
    def fun(x):
        if len(notes(tmp_path)) < 2:
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            os._exit(1) if note(tmp_path, child.pid) else child.wait()
        return x[0]

    def no_child_runs():
        pids = [int(pid) for pid in notes(tmp_path) if psutil.pid_exists(int(pid))]
        with contextlib.suppress(psutil.NoSuchProcess):
            return not any(is_running(psutil.Process(pid)) for pid in pids)

    options = {"timeout": 3, "on_error": "skip", "max_evals": 4}
    result = fastpso.minimize(fun, BOX, callback=lambda _: wait_until(no_child_runs, 30), **options)
    assert result.failures == len(notes(tmp_path)) == 2


def test_sigterm_is_left_as_it_was_found():
    def own(*_):
        pass

    def look(x):
        seen.add(signal.getsignal(signal.SIGTERM))
        return 0

    for handler in (signal.SIG_DFL, own):
        usual, seen = signal.signal(signal.SIGTERM, handler), set()
        fastpso.minimize(look, BOX, max_evals=2, compile=False)
        assert signal.signal(signal.SIGTERM, usual) is handler
    assert seen == {own}
