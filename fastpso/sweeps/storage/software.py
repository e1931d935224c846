"""Tells installed libraries from the user's own code, and names the versions that bits rest on."""

import functools
import os
import site
import sys
import sysconfig
from pathlib import Path

import numpy as np

from fastpso.sweeps.storage.code_digest import short_hash
from fastpso.version import __version__

_PACKAGE = Path(__file__).parents[2]
_DECIDES_BITS = "compiler frontend graph jitted kernels methods objectives problems solving"


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(os.path.realpath(folder), "") for folder in (*folders, str(_PACKAGE)))


@functools.cache
def is_library_file(file: str) -> bool:
    return file.startswith("<frozen") or os.path.realpath(file).startswith(_library_folders())


def is_library_module(name: str) -> bool:
    if name.partition(".")[0] in sys.builtin_module_names:
        return True
    package = sys.modules.get(name) or sys.modules.get(name.partition(".")[0])
    file = getattr(package, "__file__", None)
    return name != "__main__" and isinstance(file, str) and is_library_file(file)


def library_versions(module: str) -> dict[str, str]:
    """The file counts too, since a private package is often reinstalled under the same version."""
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names or package in ("fastpso", "numpy"):
        return {}
    versions = {package: str(getattr(sys.modules.get(package), "__version__", "installed"))}
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    if file.endswith(".py") and os.path.isfile(file):
        versions[f"the source of {module}"] = "#" + short_hash(Path(file).read_text("latin-1"))
    return versions


@functools.cache
def own_versions() -> dict[str, str]:
    """fastpso is installed from its repository, so its version alone does not pin its code."""
    folders = (_PACKAGE / name for name in _DECIDES_BITS.split())
    files = [_PACKAGE / "space.py", *(f for each in folders for f in sorted(each.rglob("*.py")))]
    return {
        "fastpso": __version__,
        "the source of fastpso": "#" + short_hash(*(file.read_text("utf-8") for file in files)),
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "numpy": np.__version__,
    }
