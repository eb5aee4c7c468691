"""How a what-if's inherited part is found: by running it again with children who keep nothing."""

from collections.abc import Sequence
from typing import Any

from kinweight.batch.questions.changes import only_in
from kinweight.batch.questions.mechanisms import with_values
from kinweight.batch.scenarios.scenario import Scenario

INHERITED = "inherited"
# About 0.10 from the mother and 0.03 from the father. It is a judgement, whose sources the manual gives.
USUAL_PASSED_ON = {"normal": [0.13, 0.07], "source": "what parents pass on"}


def passing_on(sides: Sequence[Scenario], share: Any) -> list[Scenario]:
    return [with_values(side, {"passed_on": share}) for side in sides]


def is_inherited(base: Scenario, other: Scenario) -> bool:
    """Whether children can keep anything of the interventions in which two scenarios differ."""
    differing = only_in(base, other) + only_in(other, base)
    if not differing:
        return False
    rules = other.checked_parameters()
    if rules.passed_on != "none" or "passed_on" in other.uncertain:
        return bool(rules.passed_on != 0 or "passed_on" in other.uncertain)
    through_mothers = rules.ever_sets("maternal_effect") or "maternal_effect" in other.uncertain
    return through_mothers or any(each.entry.crs_shift or "crs_shift" in each.doubts for each in differing)


def the_other_rule(base: Scenario, other: Scenario) -> Any:
    """The `passed_on` that a report sets beside the scenario's own, if any intervention differs."""
    if not (only_in(base, other) or only_in(other, base)):
        return None
    return USUAL_PASSED_ON["normal"][0] if other.checked_parameters().passed_on == "none" else "none"
