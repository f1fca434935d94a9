"""Reads a quality column, in the codes of whichever system wrote it."""

import re
from collections.abc import Callable, Collection, Sequence

import polars as pl

from softsensor.recordings.reading import labels
from softsensor.recordings.reading.context import Context, quoted

_GOOD_WORD = re.compile(r"good|gut|ok$|valid$")
_BAD_WORD = re.compile(r"bad|uncertain|questionable|doubtful|suspect|invalid|error|schlecht")
_DA_GOOD = range(192, 220)
_DA_OTHER = range(96)
_AVEVA_GOOD = (0, 133)  # 133 is a good value carried to the start of the query
_UA_NOT_GOOD = 1 << 30


def not_good(
    context: Context, header: Sequence[str], index: int, cells: pl.Series, lines: pl.Series
) -> list[str]:
    """The column's codes that mark a bad sample. An empty cell marks nothing."""
    codes: list[str] = [code for code in cells.unique(maintain_order=True) if code]
    if not codes:
        return []
    label = header[index] or "quality"
    if asked := context.options.good_quality:
        good = {_number_or_word(code) for code in asked.split(",")}
        return [] if "any" in good else [c for c in codes if _number_or_word(c) not in good]

    read = {code: _number_or_word(code) for code in codes}
    is_good = _convention(context, header, label, set(read.values()))
    if is_good:
        return [code for code in codes if not is_good(read[code])]
    # A "status" can be a pump's, and a "quality" the product's.
    are_codes = len(codes) <= 8 and not any("." in code for code in codes)
    if len(codes) > 1 and are_codes and "qual" in labels.words(label):
        raise context.error(
            lines[(cells == codes[1]).arg_true()[0]],
            f"{quoted(label)} holds {', '.join(map(quoted, codes))}, and systems differ on which "
            "is good. Pass --good-quality with the good codes, or --good-quality any",
        )
    context.note(
        f"{quoted(label)} holds no known quality codes and was not used; "
        "--good-quality names the good ones."
    )
    return []


def _convention(
    context: Context, header: Sequence[str], label: str, codes: Collection[int | str]
) -> Callable[[int | str], bool] | None:
    name = labels.words(label)
    numbers = [code for code in codes if isinstance(code, int)]
    words = [code for code in codes if isinstance(code, str)]
    if name.endswith(("validity", "valid")):
        return lambda code: code in (1, "true", "yes") or _is_good_word(code)
    says_da = label.upper() == "_QUALITY" or "opc" in name
    shows_da = any(n in _DA_GOOD for n in numbers) and all(
        n in _DA_GOOD or n in _DA_OTHER or n > 255 for n in numbers
    )
    all_bad = bool(words) and all(map(_BAD_WORD.match, words))
    if says_da or shows_da or all_bad or any(map(_is_good_word, words)):
        return lambda code: code in _DA_GOOD or _is_good_word(code)
    if words:
        return None
    if {"datetime", "tagname"} <= set(map(labels.words, header)):
        return lambda code: code in _AVEVA_GOOD
    if all(n == 0 or abs(n) >= _UA_NOT_GOOD for n in numbers):
        context.note(f"In {quoted(label)}, 0 was taken as good; --good-quality changes that.")
        return lambda code: code == 0
    return None


def _is_good_word(code: int | str) -> bool:
    return isinstance(code, str) and bool(_GOOD_WORD.match(code))


def _number_or_word(code: str) -> int | str:
    text = labels.key(code)
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
        return int(text, 16)
    whole = re.fullmatch(r"(-?[0-9]{1,20})(?:[.,]0*)?", text)
    return int(whole[1]) if whole else text
