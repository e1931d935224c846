"""Runs the user's code on those values: syntax, scopes, calls, objects and the outside.

These modules need one another. Where an import would close a cycle, one is looked up at the call,
as `frontend.interpreter.outside`.
"""

from typing import TYPE_CHECKING

from fastpso.common.imports import import_now

if TYPE_CHECKING:
    from fastpso.frontend.interpreter import outside, replay, statements  # noqa: F401

import_now(__name__, "outside", "replay", "statements")
