import os
import stat
import sys

import pytest

from fastpso import files
from fastpso.backends.cpu import cache

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes and links")


def test_only_the_cache_is_private_whatever_the_umask(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTPSO_CACHE_DIR", str(tmp_path))
    umask = os.umask(0o002)
    try:
        files.write_whole(tmp_path / "shared", b"data")
        cache.write("key", b"code")
    finally:
        os.umask(umask)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == {"shared": 0o664, "key.code": 0o600}


def test_a_link_leads_to_the_new_contents_under_the_longest_name(tmp_path):
    target = tmp_path / ("n" * 255)
    (tmp_path / "link").symlink_to(target)
    files.write_whole(tmp_path / "link", b"new")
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
