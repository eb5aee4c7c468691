"""Counts by age, sex and class for one step: people by BMI, and the births, deaths and migrants that led to them."""

import numpy as np

from kinweight.agents.ages import AGES
from kinweight.agents.arrays import Flags, Floats, Integers

BMI_CLASSES = ("underweight", "normal", "overweight", "obesity_under_40", "severe_obesity")
FLOWS = ("births", "deaths", "net_migrants")
FIELDS = (*BMI_CLASSES, "bmi", *FLOWS)
PEOPLE = slice(len(BMI_CLASSES))
BMI_SUM = FIELDS.index("bmi")


def empty() -> Floats:
    """Indexed by age group, sex (female, male), class (lower, upper) and field."""
    return np.zeros((len(AGES), 2, 2, len(FIELDS)))


def cells(female: Flags, upper: Flags) -> Integers:
    """Each person's position among the four pairs of sex and class."""
    return np.asarray(2 * (~female).view(np.int8) + upper.view(np.int8))


def women(tally: Floats) -> Floats:
    return np.asarray(tally[:, 0, :, PEOPLE].sum(axis=(1, 2)))
