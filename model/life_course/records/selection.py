"""The people and the year that a question is about."""

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kinweight.agents.ages import ADULT_AGE, AGES, YEARS_PER_STEP, age_label
from kinweight.agents.arrays import Floats
from kinweight.agents.classes import Group
from kinweight.model.shared.declarations import as_whole, plain_python
from kinweight.model.shared.errors import InputError, check_names, did_you_mean, shown
from kinweight.model.shared.tables import SEXES

Ages: TypeAlias = str | int | tuple[int, int]
STANDARDISED = "adults_standardised"
_LAST = AGES[-1] + YEARS_PER_STEP - 1
_NAMED = {
    "children": (5, ADULT_AGE - 1),
    "adults": (ADULT_AGE, _LAST),
    STANDARDISED: (ADULT_AGE, _LAST),
    "all": (0, _LAST),
}
_SEX_WORDS = {"women": "female", "men": "male", "f": "female", "m": "male", "both": "all"}
# The WHO standard population from 20-24 on (Ahmad et al. 2001). The last weight is for everyone from 85.
WHO_WEIGHTS = np.array([8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37, 4.55, 3.72, 2.96, 2.21, 1.52, 0.91, 0.63])


@dataclass(frozen=True)
class Selection:
    """`ages` is a name, a range such as "20-64" or "65+", or the start of one age group. No `year` means every step."""

    ages: Any = "adults"
    sex: str = "all"
    year: int | None = None
    group: Group = "all"

    def __post_init__(self) -> None:
        ages, year, sex = plain_python(self.ages), as_whole(plain_python(self.year)), str(self.sex).lower()
        if isinstance(ages, tuple | list) and len(ages) == 2:
            ages = f"{ages[0]}-{ages[1]}"
        ages = str(ages).strip().lower().replace("standardized", "standardised")
        vars(self).update(
            ages=age_label(int(ages)) if ages in map(str, AGES) else ages,
            sex=_SEX_WORDS.get(sex, sex),
            year=year,
        )
        check_names("sex", [self.sex], ("all", *SEXES))
        vars(self)["group"] = int(self.group) if str(self.group).isdecimal() else str(self.group)
        if year is not None and type(year) is not int:
            raise InputError(f"year cannot be {shown(year)}. Allowed: a whole number.")
        _ = self.bounds

    @property
    def bounds(self) -> tuple[int, int]:
        """The youngest and the oldest age."""
        if self.ages in _NAMED:
            return _NAMED[self.ages]
        if found := re.fullmatch(r"(\d{1,3}) ?(?:(\+)|[-\u2013] ?(\d{1,3}))?", self.ages):
            first, last = int(found[1]), _LAST if found[2] else int(found[3] or found[1])
            if first <= min(last, _LAST):
                return first, min(last, _LAST)
        raise InputError(
            f"ages cannot be {shown(self.ages)}. Allowed: a range such as 20-64 or 65+, or one of "
            f"{', '.join(_NAMED)}.{did_you_mean(self.ages, _NAMED)}"
        )

    @property
    def age_weights(self) -> Floats:
        """The part of each age group that is inside the range."""
        first, last = self.bounds
        starts = np.array(AGES)
        return np.asarray(
            (np.minimum(last + 1, starts + YEARS_PER_STEP) - np.maximum(first, starts)).clip(0)
            / YEARS_PER_STEP
        )

    @property
    def who(self) -> str:
        """In words, to follow "obesity among"."""
        young = self.bounds[1] < ADULT_AGE
        nouns = {"female": "girls" if young else "women", "male": "boys" if young else "men"}
        noun = nouns.get(
            self.sex, "children" if young else "adults" if self.bounds[0] >= ADULT_AGE else "people"
        )
        ages = {
            "adults": " aged 20 and over",
            "children": " aged 5-19",
            "all": " of all ages",
            STANDARDISED: ", age-standardised",
        }
        return (
            noun
            + (f" of class {self.group}" if isinstance(self.group, int) else f" of the {self.group} class")
            * (self.group != "all")
            + ages.get(self.ages, f" aged {self.ages}")
        )

    def check_year(self, first: int, last: int) -> None:
        if self.year is not None and not first <= self.year <= last:
            raise InputError(f"year cannot be {self.year}. Allowed: {first} to {last}, the years of the run.")

    def notices(self, start_year: int) -> list[str]:
        notices = []
        if self.year is not None and (past := (self.year - start_year) % YEARS_PER_STEP):
            before = self.year - past
            notices.append(f"{self.year} is interpolated between {before} and {before + YEARS_PER_STEP}.")
        if (self.age_weights % 1).any():
            notices.append(f"Ages {self.ages} cut through a five-year group, which counts in proportion.")
        return notices
