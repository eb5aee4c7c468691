"""People, the cohorts that store them, and the rules of one life."""

from kinweight.agents.ages import AGES
from kinweight.agents.bmi import CATEGORIES
from kinweight.agents.person import Person

__all__ = ["AGES", "CATEGORIES", "Person"]
