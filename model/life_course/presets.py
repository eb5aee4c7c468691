"""Named scenarios of the life-course model: those for which there are values to check against."""

from typing import Any

_FAITHFUL = {"fidelity": 1.0, "parental_weight": 1.0, "gxe": 0.0}
_CLASS_AND_GAP = {**_FAITHFUL, "assortative_mating": 1.0, "fertility_differential": 1.0}

LIFE_COURSE_PRESETS: dict[str, dict[str, Any]] = {
    "Defaults": {},
    "No cultural transmission": {"cultural_transmission": False},
    "Faithful culture, fertility gap alone": {**_CLASS_AND_GAP, "assortative_mating": 0.0},
    "Faithful culture, class mating alone": {**_CLASS_AND_GAP, "fertility_differential": 0.0},
    "Faithful culture, class mating and gap": _CLASS_AND_GAP,
    "Faithful culture, BMI mating alone": {
        **_CLASS_AND_GAP,
        "mating_by": "bmi",
        "fertility_differential": 0.0,
    },
    "Faithful culture, BMI mating and gap": {**_CLASS_AND_GAP, "mating_by": "bmi"},
    "Noisy culture, class mating and gap": {**_CLASS_AND_GAP, "fidelity": 0.0},
    "Decaying culture, class mating and gap": {**_CLASS_AND_GAP, "fidelity": 0.0, "fidelity_rule": "decay"},
}
