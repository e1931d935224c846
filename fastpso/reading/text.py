"""Reads text as editors and spreadsheets save it."""

import codecs
import re
import warnings
from pathlib import Path

# UTF-32 comes first, since its little-endian byte order mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A decoding table. As on Windows, the five bytes undefined in cp1252 map to the same code point.
_CP1252 = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))


def read_text(path: Path) -> tuple[str, bool]:
    """The text, with plain line feeds and plain spaces; and whether its code page is a guess."""
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{path} is a workbook or an archive, not text: save it as CSV UTF-8")
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        raise ValueError(f"{path} is a Parquet file, not text: save it as CSV UTF-8")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or data.startswith(codecs.BOM_UTF8):
            line = data[: error.start].count(b"\n") + 1
            raise ValueError(
                f"{path}, line {line}: the byte {data[error.start]:#x} is not {encoding.upper()} "
                "like the start of the file; save the file as UTF-8"
            ) from None
        text, guessed = _decode_western(data), True
    if "\0" in text:
        line = text.partition("\0")[0].count("\n") + 1
        raise ValueError(f"{path}, line {line}: it has a NUL character; save it again as UTF-8")
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\N{NO-BREAK SPACE}", " ")
    return re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a"), guessed


def _decode_western(data: bytes) -> str:
    """Decodes as cp1252 or, if mostly valid UTF-8, decodes only the stray bytes as cp1252."""
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed))
    if 2 * strays <= len(re.findall("[^\0-\x7f]", mixed)):
        return mixed.translate({0xDC00 + code: _CP1252[code] for code in range(128, 256)})
    return data.decode("latin-1").translate(_CP1252)


def warn_of_guess(path: Path, line: int, text: str) -> None:
    """Warns that a non-ASCII value was decoded with a guessed code page."""
    warnings.warn(
        f"{path}, line {line}: read as {text!r}, in Windows' western code page (cp1252); if that "
        "is wrong, save the file as UTF-8",
        stacklevel=2,
    )
