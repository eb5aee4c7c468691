"""A snapshot from a checkpoint of format 1, with what today's has besides."""

import numpy as np

from kinweight.agents.ages import PEER_AGE, PROJECTED_AGES, YEARS_PER_STEP, age_index
from kinweight.agents.cohort import Cohort
from kinweight.agents.columns import NOBODY
from kinweight.agents.crowd import Crowd
from kinweight.model.life_course.bmi_coefficients import coefficients
from kinweight.model.life_course.events.shifts import covered_by
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.life_course.interventions.identity import coverage_draws
from kinweight.model.life_course.interventions.old_timing import listed_order, with_old_timing
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.records import tally
from kinweight.model.life_course.saving.snapshots import Snapshot, cohort_in


def from_version_1(snapshot: Snapshot) -> Snapshot:
    facts, arrays = dict(snapshot.facts), dict(snapshot.arrays)
    for name in [name for name in arrays if name.endswith(".upper")]:
        arrays[name.removesuffix("upper") + "level"] = arrays.pop(name).astype(np.int8)
    if facts["record_history"]:
        arrays["history.social_level"] = arrays["history.social_class"]
    # The earliest have no tallies, so their steps so far stay unknown by sex.
    arrays.setdefault("tallies", np.stack([np.nan * tally.empty(2)] * (facts["step"] + 1) + [tally.empty(2)]))
    parameters = LifeCourseParameters.checked(facts["parameters"])
    entries = parameters.interventions
    draws = coverage_draws(entries, listed_order(entries))
    if draws != coverage_draws(entries):
        entries = tuple(entry.model_copy(update={"draw": draws[k]}) for k, entry in enumerate(entries))
    parameters = parameters.replaced(interventions=with_old_timing(entries, parameters.projection != "none"))
    facts["parameters"] = parameters.plain()
    terms = coefficients(parameters, parameters.year_of(facts["step"])).terms
    for age in (age for age in PROJECTED_AGES if f"age_{age}.female" in arrays and parameters.shifts):
        cohort = cohort_in(Snapshot(facts, arrays), age, terms, parameters.social_classes)
        lacks_record = cohort.reached_at is None
        for position, entry, draw in parameters.shifts:
            if lacks_record and entry.applies_in(parameters.year_of(facts["step"])) and entry.includes(age):
                # Then nothing faded or was chosen by BMI, so it is enough to know who has been reached.
                cohort.reached_by(position)[covered_by(Crowd([cohort]), entry, facts["seed"], draw)] = (
                    age_index(age)
                )
            if entry.crs_shift and cohort.reached_at is not None:
                _record_own_change(cohort, position, entry, parameters.parental_weight)
        for name in ("reached_at", "crs_changes"):
            arrays |= {} if (table := getattr(cohort, name)) is None else {f"age_{age}.{name}": table}
    return Snapshot(facts, arrays)


def _record_own_change(cohort: Cohort, position: int, entry: Intervention, parental_weight: float) -> None:
    """What a person had inherited of a shift was not recorded, so that part stays as it is."""
    reached_at = cohort.reached_by(position).astype(np.int64)
    kept = np.where((reached_at < age_index(PEER_AGE)) & (cohort.age >= PEER_AGE), parental_weight, 1)
    left = entry.left_after(YEARS_PER_STEP * (age_index(cohort.age) - reached_at))
    cohort.crs_change(position)[:] = entry.crs_shift * kept * left * (reached_at != NOBODY)
