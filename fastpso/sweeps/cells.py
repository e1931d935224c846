"""A cell of `Study.table`."""

from typing import Any


class Cell(str):
    """Text that keeps its parts, so that an export can set the best in bold and break the line."""

    value: str
    spread: str
    best: bool
    verdict: str
    note: str
    #: Whether the cell is in the last row, of totals.
    total: bool

    def __new__(
        cls,
        value: str,
        spread: str = "",
        best: bool = False,
        verdict: str = "",
        note: str = "",
        total: bool = False,
    ) -> "Cell":
        parts = [value + "*" * bool(best), spread, verdict and f"({verdict})", note and f"({note})"]
        cell = super().__new__(cls, " ".join(filter(None, parts)))
        cell.value, cell.spread, cell.best = value, spread, bool(best)
        cell.verdict, cell.note, cell.total = verdict, note, total
        return cell

    def __getnewargs__(self) -> Any:
        return self.value, self.spread, self.best, self.verdict, self.note, self.total

    @property
    def rest(self) -> str:
        """All that follows the value and its mark."""
        return self[len(self.value) + self.best :]
