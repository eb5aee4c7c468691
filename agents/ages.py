"""Five-year age groups. An age is always the first year of its group: 40 means 40-44."""

YEARS_PER_STEP = 5
AGES = tuple(range(0, 100, YEARS_PER_STEP))
ADULT_AGE = 20
PEER_AGE = 20
MATING_AGE = 25
PARENT_AGES = (25, 30)
FIRST_MORTAL_AGE = 30
HEADLINE_AGE = 40


def age_index(age: int) -> int:
    """The position of an age group in `AGES`."""
    return age // YEARS_PER_STEP


def age_label(age: int) -> str:
    """40 becomes "40-44"."""
    return f"{age}-{age + YEARS_PER_STEP - 1}"
