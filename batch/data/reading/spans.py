"""Ranges of ages and of years, as publishers write them."""

import math
import re

from kinweight.batch.data.reading.publishers import unaccented

# The first and the last whole year. For a plain number the last is NaN, since only its neighbours can tell it.
Span = tuple[float, float]
EVERY_AGE: Span = (-math.inf, math.inf)

_TO = r" ?(?:-+|\u2013|\u2014|to|t|a|bis|_|/) ?"
_AGE_WORDS = re.compile(
    r"\b(aged?s?|of|old|anos|ans|jahre?|jahrige)\b|(years?|yrs?|\by(?=[\d_])|(?<=\d)y\b)_?"
)
_OPEN = re.compile(
    r"(?:>=?|\u2265|ge|over|mayor de) ?(\d+)|(\d+) ?(?:\+|plus|(?:and|or|&|y|o|et|ou|e|und) \D+)"
)
_UNDER = re.compile(r"(?:<|lt|unter|under|less than|below|menor de) ?(\d+)")
_ALL = re.compile(r"_t|insgesamt|total|all|all ages|unk|unknown|open|not stated|.*standardi[sz]ed.*")
_PERIOD = re.compile(rf"(?:x|yr)?(\d{{4}})(?:(?:{_TO}|\.)(?:[a-z]+ )?(\d{{4}}|\d\d))?[-+*]?(?: ?\[.*\])?")


def age_span(text: str) -> Span | None:
    """40-44, 85+, "under 1", Y_GE85 and so on. None for what is no age."""
    text = " ".join(_AGE_WORDS.sub(" ", unaccented(text)).split())
    if plain := re.fullmatch(r"(\d{1,3})(?:[.,]0+)?-?", text):
        return float(plain[1]), math.nan
    if closed := re.fullmatch(rf"(\d{{1,3}}){_TO}(\d{{1,3}})", text):
        return (float(closed[1]), float(closed[2])) if int(closed[1]) <= int(closed[2]) else None
    if opened := _OPEN.fullmatch(text):
        return float(opened[1] or opened[2]), math.inf
    if under := _UNDER.fullmatch(text):
        return 0.0, float(under[1]) - 1
    return EVERY_AGE if _ALL.fullmatch(text) else None


def year_span(text: str) -> Span | None:
    """2019, 1950-1955, 2009_10, or a date. None for what is no year."""
    text = re.sub(r"(?<=\d{4})([.,]0+|-\d\d-\d\d\b.*)$", "", unaccented(text).strip())
    text = re.sub(r"^\d\d?[./]\d\d?[./](?=\d{4}$)", "", text)
    period = _PERIOD.fullmatch(text)
    if period is None or not 1500 <= (first := int(period[1])) <= 2500:
        return None
    if period[2] is None:
        return first, math.nan
    last = int(period[2]) if len(period[2]) == 4 else first + (int(period[2]) - first) % 100
    return (first, last) if first <= last <= first + 50 else None
