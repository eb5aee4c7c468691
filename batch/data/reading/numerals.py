"""Numbers as people write them: decimal commas, thousands separators, and words for "missing"."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MISSING_WORDS = frozenset(
    {"", ".", "..", "...", "-", "--", "\u2013", "\u2014", "?", ":", "\u2026", "na", "n/a", "n.a.", "nan",
     "null", "none", "nil", "<na>", "\\n",
     "missing", "unknown", "refused", "dk", "don't know", "#n/a", "#null!", "#value!", "#div/0!", "#ref!", "#num!"}
)  # fmt: skip
_PLAIN = {
    ".": re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?)"),
    ",": re.compile(r"[-+]?((\d+,?\d*|,\d+)(e[-+]?\d+)?|[1-9]\d{0,2}(\.\d{3})+(,\d*)?)"),
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FLAGGED = re.compile(r"(:|[-+]?[\d.,]*\d(?:e[-+]?\d+)?%?) ?(?:[a-z]{1,3}|[*\u2020\u2021]+|\(.*\)|\[.*\])")
_GROUPING = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}\b)")


def tidy(text: str) -> str:
    """Lower case, with plain digits, signs and spaces, and without a spreadsheet's wrapping."""
    if not text.isascii():
        text = (
            unicodedata.normalize("NFKC", text)
            .replace("\u2212", "-")
            .replace("\u200b", "")
            .replace("\ufeff", "")
        )
    text = text.strip().lower().removeprefix('="').strip("\"'")
    return _GROUPING.sub("", text)


def without_flags(text: str) -> str:
    """A published figure without the letters, stars or interval that stand beside it."""
    flagged = _FLAGGED.fullmatch(text)
    return flagged[1] if flagged else "" if re.fullmatch(r"\[[a-z]\]", text) else text


def is_missing(text: str) -> bool:
    """Including Stata's and SAS's .a to .z."""
    return text in _MISSING_WORDS or (len(text) == 2 and text[0] == "." and text[1].isalpha())


def is_ambiguous(text: str) -> bool:
    """1.234 and 1,234 are either a little over one, or over a thousand."""
    return bool(_EITHER.fullmatch(text))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove to be in use."""
    marks = set()
    for text in texts:
        if ("." in text or "," in text) and not is_ambiguous(text):
            marks |= {
                mark for mark, pattern in _PLAIN.items() if mark not in marks and pattern.fullmatch(text)
            }
    return marks


def to_number(text: str, mark: str) -> float | None:
    """NaN for a missing value, and None for text that is no number."""
    if is_missing(text):
        return math.nan
    if not _PLAIN[mark].fullmatch(text):
        return None
    return float(text.replace(",", "") if mark == "." else text.replace(".", "").replace(",", "."))


def plain_numbers(column: Any) -> np.ndarray | None:
    """A quick way for the usual column: digits with a decimal point that is beyond doubt. Otherwise None."""
    try:
        texts = pa.array(column, pa.string())
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        return None
    plain = pc.match_substring_regex(texts, r"^(-?[0-9]+(\.[0-9]+)?)?$")
    proof = pc.match_substring_regex(texts, r"\.([0-9]{1,2}|[0-9]{4,})$")
    if not pc.all(plain).as_py() or (
        pc.any(pc.match_substring(texts, ".")).as_py() and not pc.any(proof).as_py()
    ):
        return None
    return np.asarray(pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64()))
