"""Look things up in publishers.toml, which holds all that is known about particular surveys and publishers."""

import functools
import re
import tomllib
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

KNOWN = tomllib.loads(Path(__file__).with_name("publishers.toml").read_text(encoding="utf-8"))
FEMALE, MALE, BOTH = 1.0, 0.0, 2.0


@dataclass(frozen=True)
class Column:
    """The fields are explained in publishers.toml."""

    missing: list[float] = field(default_factory=list)
    implied: float = 1
    unit: str = ""
    zero_when: list[dict[str, float]] = field(default_factory=list)
    years: dict[str, int] = field(default_factory=dict)
    holds: dict[str, list[int]] = field(default_factory=dict)
    classes: dict[str, int] = field(default_factory=dict)
    tentative: bool = False
    sex: str = ""
    scale: float = 1


def unaccented(text: object) -> str:
    decomposed = unicodedata.normalize("NFKD", str(text))
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter)).casefold()


@functools.lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unaccented(name))


def words_in(text: str) -> list[str]:
    """PopMale, mxF and mx_male are two words each."""
    return re.findall(r"[^\W\d_]+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[MFB](?![A-Z]))", " ", text)))


def known_column(name: str) -> Column:
    return Column(**KNOWN["columns"].get(simplified(name), {}))


@functools.cache
def meanings(**values: float) -> dict[str, float]:
    """Each word of some lists under [words], with the value of its list."""
    return {word: value for kind, value in values.items() for word in KNOWN["words"][kind].split()}


def sex_named_in(text: str, letters: bool = False) -> float | None:
    """FEMALE, MALE or BOTH, if the text names just that. Single `letters` count only where a sex is expected."""
    sexes = meanings(female=FEMALE, male=MALE, both=BOTH)
    found = {sexes[word] for word in words_in(text) if word in sexes and (letters or len(word) > 1)}
    # "Total males" is men, and "males and females" names no one sex.
    found = found - {BOTH} or found
    return found.pop() if len(found) == 1 else None


def is_no_answer(label: str) -> bool:
    return bool(re.search(KNOWN["words"]["no_answer"], unaccented(label)))
