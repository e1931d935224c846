"""Matches the headings of a table with the columns that its reader knows."""

import difflib
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

# Characters ignored in a heading, except before a digit: c_1 must not be taken for c1.
_FILLERS = re.compile(r"[\s_\-.:/#()\[\]\ufeff\u200b]+(?!\d)")
_REMARKS = re.compile(
    r"(notes?|comments?|remarks?|description|label|name|id|no|nr|number|index|row|line|setting"
    r"|memo|setup|trial|case|experiment|date|year|unnamed)[\W_]*\d*"
)


def plain(text: object) -> str:
    """As a cell of a file is read."""
    return unicodedata.normalize("NFKC", str(text)).strip()


def folded(heading: object) -> str:
    """The same for "From bus", "from_bus" and "FromBus", and for "R (Ω)" and "r_ohm"."""
    return _FILLERS.sub("", re.sub("ω|ohms", "ohm", plain(heading).casefold()))


def find_columns(table: str, headings: Iterable[object], names: Iterable[str]) -> dict[int, str]:
    """The name in `names` that each recognised heading spells, by the heading's position.

    Names that differ only in case or punctuation, as R and r do, must be spelled exactly.
    """
    known: dict[str, list[str]] = {}
    for each in dict.fromkeys(names):
        known.setdefault(folded(each), []).append(each)
    places: dict[int, str] = {}
    for place, heading in enumerate(headings):
        alike = known.get(folded(heading), [])
        exact = (each for each in alike if len(alike) == 1 or plain(each) == plain(heading))
        if name := next(exact, None):
            if name in places.values():
                raise ValueError(f"{table} has {name} twice, once as {heading!r}")
            places[place] = name
    return places


def is_for_people(heading: str) -> bool:
    """Whether the heading marks a column of notes or row numbers."""
    return heading.startswith("#") or bool(_REMARKS.fullmatch(folded(heading)))


def nearest(heading: str, names: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The name of which the heading may be a misspelling."""
    if is_for_people(heading):
        return None
    known, typed = {name.lower(): name for name in names}, "_".join(heading.lower().split())
    transposed = [name for name in known if sorted(name) == sorted(typed)]
    close = transposed or difflib.get_close_matches(typed, known, n=1, cutoff=cutoff)
    return known[close[0]] if close else None


def pass_over(table: str, headings: Sequence[str], allowed: str) -> None:
    """Warns that these columns are ignored. `allowed` says which columns are read."""
    if headings:
        names = ", ".join(map(repr, headings))
        columns = "the column" + "s" * (len(headings) > 1)
        warnings.warn(f"{table}: passing over {columns} {names}; {allowed}", stacklevel=4)
