"""Tells installed libraries from the user's code, and lists the versions that results depend on."""

import functools
import os
import sys
from pathlib import Path

import numpy as np

from fastpso import kernels
from fastpso.common import platforms
from fastpso.fingerprint.code_digest import short_hash
from fastpso.version import __version__

_PACKAGE = Path(__file__).parents[1]
_DECIDES_BITS = """
    compiler evaluating frontend graph jitted kernels methods objectives problems solving space
"""


def is_library_file(file: str) -> bool:
    return platforms.is_installed(file) or platforms.is_inside(file, _PACKAGE)


def is_library_module(name: str) -> bool:
    if name.partition(".")[0] in sys.builtin_module_names:
        return True
    package = sys.modules.get(name) or sys.modules.get(name.partition(".")[0])
    file = getattr(package, "__file__", None)
    return name != "__main__" and isinstance(file, str) and is_library_file(file)


def library_versions(module: str) -> dict[str, str]:
    """The package's version, and a hash of the module, which may change under the same version."""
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
    # In a clone without links, as on Windows, the kernels lie outside the package.
    elsewhere = {"kernels": Path(kernels.__file__).parent}
    folders = (elsewhere.get(name, _PACKAGE / name) for name in _DECIDES_BITS.split())
    files = [_PACKAGE / "variables.py"]
    files += [file for each in folders for file in sorted(each.rglob("*.py"))]
    return {
        "fastpso": __version__,
        "the source of fastpso": "#" + short_hash(*(file.read_text("utf-8") for file in files)),
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "numpy": np.__version__,
    }
