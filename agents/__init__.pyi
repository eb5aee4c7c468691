from .ages import AGES
from .bmi import CATEGORIES
from .person import Person

__all__ = ["AGES", "CATEGORIES", "Person"]
