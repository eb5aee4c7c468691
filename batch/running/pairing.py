"""Keep scenarios that share a seed on the same draws, however their interventions are listed."""

from collections.abc import Mapping, Sequence
from typing import Any

from kinweight.model.life_course.interventions.entry import check_interventions
from kinweight.model.life_course.interventions.identity import with_shared_draws


def paired(parameters: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """The same sets of parameters, with a `draw` in the interventions that need one to follow earlier sets."""
    listed = [check_interventions(values.get("interventions", ())) for values in parameters]
    return [
        values if after == before else {**values, "interventions": [entry.plain() for entry in after]}
        for values, before, after in zip(parameters, listed, with_shared_draws(listed), strict=True)
    ]
