"""The `fastpso` command."""

import importlib
import pkgutil
import sys
import warnings
from pathlib import Path
from typing import Any

import typer

from fastpso.cli import commands, options, output, user_code
from fastpso.common import platforms
from fastpso.errors import CompileError
from fastpso.version import __version__

#: Errors that bad arguments or files cause. They get one line; any other gets its traceback.
_MISTAKES = (ValueError, TypeError, OSError, ImportError, MemoryError, CompileError)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # markup would read "choice:A:B" as an emoji and "[x]" as a style
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )

    @app.callback()
    def root(
        version: bool = typer.Option(
            False, "--version", callback=_show_version, is_eager=True, help="Print the version."
        ),
    ) -> None:
        """Fast swarm optimisation. Example: fastpso run rastrigin --dims 30 --runs 50"""

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        options.allow_exponents(command)
        # Without `short_help`, Typer truncates the first line in the list of commands.
        app.command(module.name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _plain_warnings(usual: Any) -> Any:
    """A warning formatter that shows the source location only if it is outside fastpso."""

    def format_warning(message: Any, category: Any, filename: str, *rest: Any) -> str:
        if platforms.is_inside(filename, Path(__file__).parents[1]):
            return f"warning: {message}\n"
        return usual(message, category, filename, *rest)

    return format_warning


def main(arguments: list[str] | None = None) -> None:
    output.escape_what_cannot_be_encoded()
    usual, warnings.formatwarning = warnings.formatwarning, _plain_warnings(warnings.formatwarning)
    try:
        build_app()(arguments, prog_name="fastpso")
    except _MISTAKES as error:
        if user_code.raised(error):
            raise
        print(
            f"error: {_message(error)}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr
        )
        sys.exit(2)
    finally:
        warnings.formatwarning = usual
