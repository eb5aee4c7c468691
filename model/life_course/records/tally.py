"""Counts by age, sex and class for one step: people by BMI, and the births, deaths and migrants that led to them."""

import numpy as np

from kinweight.agents.ages import AGES
from kinweight.agents.arrays import Floats

BMI_CLASSES = ("underweight", "normal", "overweight", "obesity_under_40", "severe_obesity")
FLOWS = ("births", "deaths", "net_migrants")
FIELDS = (*BMI_CLASSES, "bmi", *FLOWS)
PEOPLE = slice(len(BMI_CLASSES))
BMI_SUM = FIELDS.index("bmi")


def empty(classes: int) -> Floats:
    """Indexed by age group, sex (female, male), class and field."""
    return np.zeros((len(AGES), 2, classes, len(FIELDS)))


def by_counted_age(table: Floats, steps_older: int = 0) -> Floats:
    """A table by projected age as one by the age group in which people are counted, now or a step later."""
    last = len(AGES) - 1 - steps_older
    counted = np.zeros((len(AGES), *table.shape[1:]))
    counted[steps_older:-1], counted[-1] = table[:last], table[last:].sum(axis=0)
    return counted


def women(tally: Floats) -> Floats:
    return np.asarray(tally[:, 0, :, PEOPLE].sum(axis=(1, 2)))
