"""The two readings of why relatives are alike: mostly by their genes, or mostly by their household."""

from collections.abc import Mapping
from typing import Any

from kinweight.model.life_course.bmi_coefficients import DEFAULT_BETA, DEFAULT_GAMMA

GENES, HOUSEHOLD = "genes", "household"
# The part of relatives' likeness that is genetic: as adoptees suggest, and as the manuscript's curves have it.
_GENETIC_PART = {
    GENES: 0.83,
    HOUSEHOLD: float(DEFAULT_BETA[0] ** 2 / (DEFAULT_BETA[0] ** 2 + DEFAULT_GAMMA[0] ** 2)),
}


def reading_of(parameters: Mapping[str, Any]) -> str | None:
    """None if the scenario does not divide the variance."""
    genes, household = (parameters.get(name, "none") for name in ("genetic_share", "household_share"))
    return None if "none" in (genes, household) else GENES if genes >= household else HOUSEHOLD


def shares_as_read(reading: str, genes: Any, household: Any, parental_weight: float) -> dict[str, Any]:
    """Shares of variance that leave relatives as alike as these do. Peers take a little of the household's part."""
    lasting = max(parental_weight, 0.5) ** 1.5
    likeness, part = genes + lasting * household, _GENETIC_PART[reading]
    wanted = (1 - part) * likeness / lasting
    excess = wanted + part * likeness - 1
    return {"genetic_share": part * likeness, "household_share": wanted - excess * (excess > 0)}
