"""Five-year age groups. An age is always the first year of its group: 40 means 40-44."""

YEARS_PER_STEP = 5
AGES = tuple(range(0, 100, YEARS_PER_STEP))
# A projection follows people past 99 too, and counts them in the last of the AGES.
PROJECTED_AGES = (*AGES, 100)
MOTHERS_AGES = tuple(range(15, 50, YEARS_PER_STEP))
ADULT_AGE = 20
PEER_AGE = 20
MATING_AGE = 25
PARENT_AGES = (25, 30)
FIRST_MORTAL_AGE = 30
HEADLINE_AGE = 40


def age_index(age: int) -> int:
    """The position of an age group in `AGES`."""
    return age // YEARS_PER_STEP


def counted_index(age: int) -> int:
    """The position in `AGES` of the group in which an age is counted."""
    return min(age_index(age), len(AGES) - 1)


PROJECTED_ROWS = [counted_index(age) for age in PROJECTED_AGES]


def age_label(age: int) -> str:
    """40 becomes "40-44"."""
    return f"{age}-{age + YEARS_PER_STEP - 1}"
