"""Counts by age, sex and class for one step: people by BMI, and the births, deaths and migrants that led to them."""

import numpy as np

from kinweight.agents.ages import AGES
from kinweight.agents.arrays import Floats, Integers
from kinweight.agents.cohort import Cohort

BMI_CLASSES = ("underweight", "normal", "overweight", "obesity_under_40", "severe_obesity")
FLOWS = ("births", "deaths", "net_migrants")
FIELDS = (*BMI_CLASSES, "bmi", *FLOWS)
PEOPLE = slice(len(BMI_CLASSES))
BMI_SUM = FIELDS.index("bmi")


def empty(classes: int) -> Floats:
    """Indexed by age group, sex (female, male), class and field."""
    return np.zeros((len(AGES), 2, classes, len(FIELDS)))


def cells(cohort: Cohort, rows: slice | Integers) -> Integers:
    """Each person's position among the pairs of sex and class."""
    return np.asarray(len(cohort.classes.names) * (~cohort.female[rows]).view(np.int8) + cohort.level[rows])


def by_sex_and_class(cohort: Cohort, rows: Integers, values: Floats | None = None) -> Floats:
    """The number of people in some rows, or the sum of their `values`."""
    return np.bincount(cells(cohort, rows), values, 2 * len(cohort.classes)).reshape(2, -1).astype(np.float64)


def women(tally: Floats) -> Floats:
    return np.asarray(tally[:, 0, :, PEOPLE].sum(axis=(1, 2)))
