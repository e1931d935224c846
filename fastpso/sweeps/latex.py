"""Any text as ASCII that pdflatex typesets without a package."""

import re
import unicodedata
import warnings

from fastpso.sweeps.cells import Cell

_TEXT = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, [ and * would be read as arguments of the line break before them.
    "[": "{[}",
    "*": "{*}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{HYPHEN}": "-",
    "\N{LEFT SINGLE QUOTATION MARK}": "`",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    "\N{DOUBLE LOW-9 QUOTATION MARK}": ",,",
    "\N{FRACTION SLASH}": "/",
    "đ": "d",  # the standard fonts have no stroke for these two
    "Đ": "D",
}
# Code points, each with its command.
_LETTERS = "df ss  e6 ae  c6 AE  153 oe  152 OE  f8 o  d8 O  142 l  141 L  131 i  a7 S  2020 dag"
_MARKS = """300 `  301 '  302 ^  303 ~  304 =  306 u  307 .  308 "  30a r  30b H  30c v  327 c"""
_SIGNS = """
    b1 pm  2213 mp  d7 times  f7 div  b7 cdot  22c5 cdot  2022 bullet  2217 ast  2264 leq  2265 geq
    2260 neq  2248 approx  223c sim  2243 simeq  2261 equiv  221d propto  226a ll  226b gg
    221e infty  2202 partial  2207 nabla  221a surd  2211 sum  220f prod  222b int  2208 in
    2209 notin  2282 subset  2286 subseteq  222a cup  2229 cap  2205 emptyset  2200 forall
    2203 exists  ac neg  2227 wedge  2228 vee  2295 oplus  2297 otimes  2190 leftarrow
    2192 rightarrow  2191 uparrow  2193 downarrow  2194 leftrightarrow  21d2 Rightarrow
    21d4 Leftrightarrow  2016 Vert  27e8 langle  27e9 rangle  2113 ell  2206 Delta  3c2 varsigma
    3b5 varepsilon  3f5 epsilon  3c6 varphi  3d5 phi  3d1 vartheta
"""
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho
    varsigma sigma tau upsilon phi chi psi omega"""
# TeX has no commands for the Greek capitals that look like Latin ones.
_LIKE_LATIN = "AB..EZH.IK.MN.O.P..T..X.."
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_MINUS = re.compile(r"(?<![\w.])-(?=\d)")


def _commands(table: str) -> dict[str, str]:
    return {chr(int(code, 16)): name for code, name in re.findall(r"(\S+) (\S+)", table)}


def _symbols() -> dict[str, str]:
    math = {"\N{MINUS SIGN}": "-", "°": r"^\circ", "\N{PRIME}": "'"}
    for k, (name, latin) in enumerate(zip(_GREEK.split(), _LIKE_LATIN, strict=True)):
        math[chr(0x3B1 + k)] = name if name == "o" else f"\\{name}"
        if name != "varsigma":
            math[chr(0x391 + k)] = f"\\{name.title()}" if latin == "." else rf"\mathrm{{{latin}}}"
    math |= {sign: f"\\{name}" for sign, name in _commands(_SIGNS).items()}
    letters = {letter: f"\\{name}{{}}" for letter, name in _commands(_LETTERS).items()}
    return _TEXT | letters | {sign: f"${command}$" for sign, command in math.items()}


_SYMBOLS, _ACCENTS = _symbols(), _commands(_MARKS)


def escape(text: str) -> str:
    pieces: list[str] = []
    for character in " ".join(text.split()):
        _append(pieces, character)
    return "".join(pieces)


def _append(pieces: list[str], character: str) -> None:
    decomposed = unicodedata.normalize("NFKD", character)
    if character in _SYMBOLS or " " <= character <= "~":
        pieces.append(_SYMBOLS.get(character, character))
    elif character in _ACCENTS and pieces:
        pieces[-1] = f"\\{_ACCENTS[character]}{{{pieces[-1]}}}"
    elif script := _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0]):
        pieces.append(rf"${script}{{\mbox{{\scriptsize {escape(decomposed)}}}}}$")
    elif decomposed != character:
        for part in decomposed:
            _append(pieces, part)
    elif unicodedata.category(character) not in ("Cf", "Mn"):  # invisible, or a rare accent
        code = f"U+{ord(character):04X}"
        warnings.warn(f"pdflatex has no {character!r}, so the table says {code}", stacklevel=2)
        pieces.append(f"{{[}}{code}]")


def typeset(cell: Cell) -> str:
    """The spread goes under the value, which keeps a table of several settings on the page."""

    def number(text: str) -> str:
        return _MINUS.sub("$-$", escape(text))

    first = rf"\textbf{{{number(cell.value)}}}" if cell.best else number(cell.value)
    first += cell.verdict and f" (${cell.verdict}$)"
    below = filter(None, re.split(r"(?<=,) |\n", f"{cell.spread}\n{cell.note}"))
    lines = [first, *(rf"{{\footnotesize {number(text)}}}" for text in below)]
    if len(lines) == 1:
        return first
    return r"\begin{tabular}[t]{@{}l@{}}" + r"\\".join(lines) + r"\end{tabular}"
