"""Loads a function from the user's file, and tells its exceptions from mistakes in arguments."""

import importlib.util
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from fastpso.common import checks

# The user's files. "<dynamic-code>" is cloudpickle's name for code sent to a spawned worker.
_files = {"<dynamic-code>"}


class Loader:
    """Runs each file once, so that an objective and its constraints see the same globals."""

    def __init__(self) -> None:
        self._modules: dict[Path, ModuleType] = {}

    def load(self, file: str, name: str) -> Any:
        path = Path(file).resolve()
        if path not in self._modules:
            self._modules[path] = _run_file(path, file)
        names = vars(self._modules[path])
        functions = [key for key, value in names.items() if callable(value)]
        found = names[checks.one_of(f"function in {file}", name, functions)]
        if inspect.isfunction(function := getattr(found, "fun", found)):
            _files.add(function.__code__.co_filename)
        return found


def _run_file(path: Path, file: str) -> ModuleType:
    """Runs the file as a module. As under `python file.py`, it can import from its own folder."""
    spec = importlib.util.spec_from_file_location(f"fastpso_user_{path.stem}", path)
    if not path.is_file() or spec is None:
        raise FileNotFoundError(f"there is no Python file {file!r}")
    try:
        code = compile(path.read_bytes(), path, "exec")
    except SyntaxError as error:
        raise ValueError(f"{file} is not valid Python: {error}") from None
    _files.add(str(path))
    sys.path.insert(0, str(path.parent))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(code, vars(module))
    cloudpickle.register_pickle_by_value(module)  # other processes cannot import it by that name
    return module


def raised(error: BaseException) -> bool:
    """Whether the user's code raised the error. A worker's traceback survives only as text."""
    text = "".join(traceback.format_exception(error))
    return any(f'File "{file}", line' in text for file in _files)
