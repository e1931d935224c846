"""Python 3.15's lazy imports, for code that reads a namespace as a dict and so meets them raw."""

import importlib
import types
from typing import Any

_PLACEHOLDER: Any = getattr(types, "LazyImportType", None)


def resolved(value: Any) -> Any:
    """The value, or what it imports if it is the placeholder of a lazy import."""
    return value.resolve() if type(value) is _PLACEHOLDER else value


def import_now(package: str, *names: str) -> None:
    """Import modules that register something. A lazy `import` would never run them."""
    for name in names:
        importlib.import_module(f"{package}.{name}")
