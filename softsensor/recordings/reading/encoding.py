"""Finds a text file's encoding."""

import codecs
from pathlib import Path
from typing import NamedTuple

from softsensor.recordings.reading.context import Context, quoted
from softsensor.recordings.reading.labels import key

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, with which it starts
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "cp850", "cp866", "mac-roman"),
)
WAY_OUT = "Pass --encoding with the file's code page, such as cp1252 or cp1251"


class Encoding(NamedTuple):
    name: str
    guessed: bool = False
    """Nothing confirms it, so only the file's ASCII can be trusted."""


def find_encoding(context: Context, source: Path, start: bytes) -> Encoding:
    declared = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    declared = declared or context.options.encoding or _unmarked_utf16(start)
    if not declared and b"\0" in start[:100]:
        raise context.error(None, "not a table. Save it as CSV or xlsx")
    try:
        "".encode(declared or "utf-8")
        line = _first_undecodable_line(source, declared or "utf-8")
    except (LookupError, ValueError):
        raise context.error(None, f"{quoted(declared or '')} is no encoding. {WAY_OUT}") from None
    if line is None:
        return Encoding(declared or "utf-8")
    if declared:
        raise context.error(line, f"not {declared} text. {WAY_OUT}, or export it again")
    return _code_page(context, start, line)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) <= len(start[:400]) / 4 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _first_undecodable_line(source: Path, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with source.open("rb") as file:
        try:
            while block := file.read(_BLOCK):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object.count(b"\n", 0, error.start)
    return None


def _code_page(context: Context, start: bytes, line: int) -> Encoding:
    """Digits are alike in all code pages, so the right one is that which spells the names."""
    names = [*context.names, context.options.time_column or ""]
    telling = [name for name in names if not name.isascii()]
    if not telling:
        context.note(
            f"Line {line} is not UTF-8, so the file was read as cp1252. No number depends on that."
        )
        return Encoding("cp1252", guessed=True)
    for code_page in _CODE_PAGES:
        text = key(start.decode(code_page, "replace"))
        if all(key(name) in text for name in telling):
            context.note(f"The file was read as {code_page}, which spells {quoted(telling[0])}.")
            return Encoding(code_page)
    raise context.error(
        line, f"not UTF-8, and no common code page spells {quoted(telling[0])} in it. {WAY_OUT}"
    )
