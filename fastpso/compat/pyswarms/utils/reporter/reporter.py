"""A reporter that configures logging only when it is given a file."""

import importlib
import logging
import os
import pprint
from collections.abc import Iterator
from typing import Any

from fastpso.solving.progress import ProgressBar


def _configure(path: Any) -> None:
    from logging.config import dictConfig

    try:
        yaml = importlib.import_module("yaml")
    except ImportError as error:
        raise ImportError("config_path needs PyYAML: run pip install pyyaml") from error
    with open(path, encoding="utf-8") as file:
        dictConfig(yaml.safe_load(file))


def _log_to_file(logger: logging.Logger, path: str) -> None:
    if all(getattr(handler, "baseFilename", None) != path for handler in logger.handlers):
        handler = logging.FileHandler(path, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(name)s %(levelname)s %(message)s"))
        logger.addHandler(handler)
    if not logger.isEnabledFor(logging.INFO):
        logger.setLevel(logging.INFO)


class Reporter:
    def __init__(
        self,
        log_path: Any = None,
        config_path: Any = None,
        logger: logging.Logger | None = None,
        printer: pprint.PrettyPrinter | None = None,
    ) -> None:
        self.logger = logger or logging.getLogger(__name__)
        self.printer, self.log_path = printer, log_path
        if config_path is not None:
            _configure(config_path)
        elif log_path is not None:
            _log_to_file(self.logger, os.path.abspath(log_path))

    def log(self, msg: Any, lvl: int = logging.INFO, *args: Any, **kwargs: Any) -> None:
        self.logger.log(lvl, msg, *args, **kwargs)

    def print(self, msg: Any, verbosity: int, threshold: int = 0) -> None:
        if verbosity > threshold:
            (self.printer or pprint).pprint(msg)

    def pbar(self, iters: int, desc: str | None = None) -> Iterator[int]:
        """Counts up to `iters`, with a bar if that takes long in a terminal."""
        with ProgressBar(None, desc or "") as bar:
            for iteration in range(iters):
                bar.show(iteration / iters)
                yield iteration

    def hook(self, *args: Any, **kwargs: Any) -> None:
        """Log an iteration's figures at the DEBUG level."""
        self.logger.debug("%s", dict(*args, **kwargs))
