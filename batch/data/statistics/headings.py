"""What the heading of a column of published figures says: its measure, sex, year or ages."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from kinweight.batch.data.reading.cells import OTHER
from kinweight.batch.data.reading.column_roles import NOT_USED, applicable, find_columns, names_of
from kinweight.batch.data.reading.publishers import KNOWN, sex_named_in, simplified, unaccented, words_in
from kinweight.batch.data.reading.spans import EVERY_AGE, Span, age_span, year_span

KEYS = ("country", "country_code", "year", "age", "sex", "indicator", "variant")
# A table with more further columns is wide, and they hold figures of other things.
_MOST_OTHERS = 40
_LISTS = ("names", "figure_names")
_BOUND = re.compile(r"\b(lower|upper|low|high|uncertainty|interval|combined|proportion|se|flag|status)\b")


@dataclass(frozen=True)
class Heading:
    """None is what the heading leaves to the rows, or to the title."""

    measure: str | None = None
    sex: float | None = None
    year: Span | None = None
    age: Span | None = None
    loose: bool = False
    """The measure is only mentioned, so a column that is named after it outright wins."""


def measure_roles(measures: Sequence[str]) -> list[str]:
    """The names by which a user can choose a column of figures."""
    return [
        "male",
        "female",
        *(f"{measure}{sex}" for measure in measures for sex in ("", "_male", "_female")),
    ]


def measure_mentioned(text: str, measures: Sequence[str]) -> str | None:
    plain = unaccented(text).strip()
    return next(
        (
            m
            for m in measures
            if simplified(plain) in _names(m) or re.search(KNOWN["measures"][m]["pattern"], plain)
        ),
        None,
    )


def find_figures(header: Sequence[str], measures: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The keys by role, and each column of figures or of anything else by its position."""
    keys = find_columns(header, KEYS, applicable(chosen, header, KEYS), _LISTS)
    figures = {str(position): position for position in headings(header, keys, measures, chosen)}
    others = [k for k, name in enumerate(header) if name and k not in (*keys.values(), *figures.values())]
    return keys | figures | {f"{OTHER}{k}": k for k in others if figures and len(others) <= _MOST_OTHERS}


def headings(
    header: Sequence[str], keys: Mapping[str, int], measures: Sequence[str], chosen: Mapping[str, str]
) -> dict[int, Heading]:
    """The columns of figures, by position."""
    roles = {
        role: name for role, name in chosen.items() if role in measure_roles(measures) and name != NOT_USED
    }
    named = {
        position: _heading(role, {}, measures)
        for role, position in find_columns(header, roles, roles).items()
    }
    found = {}
    for position, text in enumerate(header):
        if named:
            # Tables that stand side by side repeat the chosen name.
            heading = next((each for k, each in named.items() if header[k] == text), None)
        else:
            heading = _heading(text, keys, measures) if text and position not in keys.values() else None
        if heading and chosen.get(heading.measure or "") != NOT_USED:
            found[position] = heading
    return found


def _names(measure: str) -> list[str]:
    return [simplified(name) for name in (measure, *KNOWN["measures"][measure]["names"].split())]


def _heading(text: str, keys: Mapping[str, int], measures: Sequence[str]) -> Heading | None:
    # Only a row with a key can be a header, or every row of numbers near 2000 would be one.
    if keys and "year" not in keys and (year := year_span(text)):
        return Heading(year=year)
    if keys and "age" not in keys and (age := age_span(text)) and age != EVERY_AGE:
        return Heading(age=age)
    if re.fullmatch(r"[-+.,\d\se]*", text):
        return None
    for measure in measures:
        if simplified(text) in _names(measure):
            return Heading(measure)
    if simplified(text) in names_of("value", *_LISTS):
        return Heading()
    rest = "".join(
        word
        for word in words_in(text)
        if sex_named_in(word, letters=True) is None and word not in ("sex", "sexes")
    )
    heading = Heading(sex=sex_named_in(text, letters=True))
    if (heading.sex is not None and not rest and not re.search(r"\d", text)) or rest in names_of(
        "value", *_LISTS
    ):
        return heading
    for measure in measures:
        if rest in _names(measure):
            return replace(heading, measure=measure)
    mentioned = None if _BOUND.search(" ".join(words_in(text))) else measure_mentioned(text, measures)
    return Heading(mentioned, sex_named_in(text), loose=True) if mentioned else None
