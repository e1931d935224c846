import errno
import os
import stat
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fastpso
from fastpso import plots
from fastpso.backends.cpu import cache
from fastpso.common import files, platforms
from fastpso.sweeps import tables

from support.command_line import fails
from support.sweeps import BOX, assert_same, small_sweep, study_of

SAMPLE = Path(__file__).parents[1] / "data" / "study_v1"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes of files")
def test_only_the_cache_is_private_whatever_the_umask(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path))
    umask = os.umask(0o002)
    try:
        files.write_atomically(tmp_path / "shared", b"data")
        cache.write("key", b"code")
    finally:
        os.umask(umask)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == {"shared": 0o664, "key.code": 0o600}


@pytest.mark.skipif(sys.platform == "win32", reason="links and long paths need privileges")
def test_a_link_leads_to_the_new_contents_under_the_longest_name(tmp_path):
    target = tmp_path / ("n" * 255)
    (tmp_path / "link").symlink_to(target)
    files.write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink() and target.read_bytes() == b"new"


def test_the_cache_clears_what_killed_writers_left(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_ENTRIES", 2)
    left = tmp_path / f"{files.UNFINISHED}-0"
    left.touch()
    os.utime(left, (0, 0))
    for key in "ab":
        cache.write(key, b"code")
    assert not left.exists()


@pytest.fixture
def hold(monkeypatch):
    """Holds a file open like another program. Off Windows, it imitates the locking of Windows."""
    held = []

    def barred(action):
        def attempt(*paths, **options):
            if any(Path(file.name) in map(Path, paths) for file in held if not file.closed):
                raise PermissionError(13, "Access is denied")
            return action(*paths, **options)

        return attempt

    if sys.platform != "win32":
        monkeypatch.setattr(platforms, "OPEN_FILES_ARE_BUSY", True)
        for name in ("replace", "unlink"):
            monkeypatch.setattr(os, name, barred(getattr(os, name)))

    def open_for(path, seconds=None):
        held.append(file := path.resolve().open("rb"))
        if seconds:
            threading.Timer(seconds, file.close).start()

    yield open_for
    for file in held:
        file.close()


def test_a_checkpoint_waits_for_a_reader_and_outlives_one_that_stays(tmp_path, hold, monkeypatch):
    path, optimizer = tmp_path / "saved.npz", fastpso.Optimizer(BOX, seed=1)
    optimizer.save(path)
    optimizer.tell(optimizer.ask().sum(axis=1))
    hold(path, 0.2)
    optimizer.save(path)

    monkeypatch.setattr(files, "PATIENCE_SECONDS", 0.05)
    hold(path)
    with pytest.raises(PermissionError, match=r"open in another program.*saved\.npz"):
        fastpso.Optimizer(BOX).save(path)
    assert fastpso.Optimizer.load(path).result.fun == optimizer.result.fun
    assert list(tmp_path.iterdir()) == [path]


def test_a_store_resumes_while_a_scanner_has_its_files_open(tmp_path, hold):
    complete = small_sweep(store=tmp_path)
    part, left = next(tmp_path.glob("part-*")), tmp_path / f"{files.UNFINISHED}-0"
    for path in (part, left):
        path.write_bytes(b"torn")
    hold(left)
    hold(part, 0.3)
    hold(tmp_path / "_manifest.json", 0.6)
    with pytest.warns(UserWarning, match="damaged"):
        assert_same(small_sweep(store=tmp_path), complete)


def test_an_entry_in_use_does_not_stop_the_cache_from_shrinking(tmp_path, hold, monkeypatch):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_ENTRIES", 4)
    cache.write("oldest", b"code")
    os.utime(tmp_path / "oldest.code", (1e9, 1e9))
    hold(tmp_path / "oldest.code")
    for key in "abcdefghij":
        cache.write(key, b"code")
    assert len(list(tmp_path.iterdir())) <= 4


def test_a_reader_never_fails_while_the_file_is_replaced(tmp_path):
    path, versions = tmp_path / "file", [bytes([k]) * 10_000 for k in range(50)]
    files.write_atomically(path, versions[0])
    writer = threading.Thread(target=lambda: [files.write_atomically(path, v) for v in versions])
    writer.start()
    while writer.is_alive():
        assert files.read_shared(path) in versions
        writer.join(0.002)
    assert path.read_bytes() == versions[-1]


@pytest.mark.parametrize("name", ["run 12:30.csv", "best?.csv", "nul.csv", "Aux/table.csv"])
def test_names_that_windows_forbids_are_refused_there(name, tmp_path, monkeypatch):
    monkeypatch.setattr(platforms, "RESTRICTS_NAMES", True)
    monkeypatch.chdir(tmp_path)
    for argument, write in [
        ("store", lambda: small_sweep(store=name)),
        ("path", lambda: fastpso.Optimizer(BOX).save(name)),
        ("path", lambda: tables.export(study_of([[1.0]]).summary(), name)),
    ]:
        with pytest.raises(ValueError, match=f"{argument} cannot be .*: Windows"):
            write()
    assert "--output cannot be" in fails(f"report '{SAMPLE}' --output '{name}'")
    assert list(tmp_path.iterdir()) == []
    files.check_name("path", tmp_path / ".." / "auxiliary" / "null, №1.csv")


def test_a_full_disk_leaves_every_earlier_output_intact(tmp_path, monkeypatch):
    def fill_up(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    Image.fromarray(np.eye(4, dtype=np.uint8)).save("in.png")
    for name in ("page.html", "out.png", "table.csv", "swarm.gif"):
        Path(name).write_bytes(b"earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = fastpso.minimize(sum, BOX[:2], max_iter=0, history="swarm", compile=False)
    monkeypatch.setattr("fastpso.cli.studies.report._picture", lambda name, *_, **__: name)
    monkeypatch.setattr(platforms, "sync_file", fill_up)
    assert "page.html: No space" in fails(f"report '{SAMPLE}' -o page.html")
    assert "out.png: No space" in fails("threshold in.png -m exact -o out.png")
    with pytest.raises(OSError, match="No space"):
        tables.export(study_of([[1.0]]).summary(), "table.csv")
    with pytest.raises(OSError, match="No space"):
        plots.swarm(result, sum, BOX[:2], resolution=2, path="swarm.gif")
    plots.canvas.pyplot().close("all")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes of files or such pipes")
def test_an_output_keeps_its_mode_and_a_pipe_stays_a_pipe(tmp_path):
    (path := tmp_path / "secret").touch(0o600)
    files.write_output(path, b"new")
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o600)
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        files.write_output(pipe, b"through")
        assert reader.read() == b"through" and pipe.is_fifo()
