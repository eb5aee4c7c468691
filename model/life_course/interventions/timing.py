"""The one rule of timing: an intervention starts at a step, and what is in force then holds until the next step.

So a figure jumps at the step at which an intervention starts or ends. Between two steps it runs straight from its
value at the first to its value just before the second, which is the value that it would have had without the jump.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.shared.tables import FIRST_YEAR, LAST_YEAR

_RULES_OF_DEATH = (
    "survival_women", "survival_men", "obesity_hazard_ratio", "bmi_mortality", "bmi_mortality_at_80",
    "underweight_mortality",
)  # fmt: skip


def years_in_force(entry: Intervention, step_years: range) -> range:
    """The calendar years of a run in which an entry holds."""
    steps = [year for year in step_years if entry.applies_in(year)]
    return range(steps[0], min(steps[-1] + YEARS_PER_STEP, step_years[-1] + 1)) if steps else range(0)


def jumps_in(year: int, entries: Sequence[Intervention]) -> bool:
    """Whether anything starts or ends at the step in this year."""
    return any(
        entry.applies_in(year) != entry.applies_in(year - YEARS_PER_STEP)
        for entry in entries
        if entry.shifts_people or entry.parameters
    )


def value_in(year: float, first_year: int, at_steps: Floats, just_before: Floats) -> Floats:
    """A figure in any year, from its values at each step and just before it. Steps are the first axis."""
    step, past = int((year - first_year) // YEARS_PER_STEP), (year - first_year) % YEARS_PER_STEP
    if not past:
        return np.asarray(at_steps[step])
    return np.asarray(at_steps[step] + (just_before[step + 1] - at_steps[step]) * past / YEARS_PER_STEP)


def summed_until(year: float, first_year: int, at_steps: Floats, just_before: Floats) -> Floats:
    """The area under `value_in` from the first year on: for a number of people, the years that they live."""
    step, past = int((year - first_year) // YEARS_PER_STEP), (year - first_year) % YEARS_PER_STEP
    whole = YEARS_PER_STEP / 2 * (at_steps[:step] + just_before[1 : step + 1]).sum(axis=0)
    return np.asarray(whole + past / 2 * (at_steps[step] + value_in(year, first_year, at_steps, just_before)))


def replaced_in(year: int, entries: Sequence[Intervention]) -> dict[str, Any]:
    """The parameters that interventions replace in a year. The latest start wins, and then the earliest end."""
    changes: dict[str, Any] = {}
    for entry in sorted(entries, key=_precedence):
        if entry.applies_in(year):
            changes |= entry.parameters
    return changes


def _precedence(entry: Intervention) -> tuple[int, int]:
    return entry.from_year, -entry.until_year


def overriding(entries: Sequence[Intervention], new: Intervention) -> tuple[Intervention, ...]:
    """The entries in their places, and last `new`, whose parameters win in all its years whenever theirs start."""
    kept, overlaps = [], []
    for entry in entries:
        contested = {name: value for name, value in new.parameters.items() if name in entry.parameters}
        if contested and _precedence(entry) >= _precedence(new) and entry.from_year <= new.until_year:
            if entry.until_year <= new.until_year:
                entry = entry.model_copy(update={"parameters": entry.parameters | contested})
            else:
                overlaps.append(
                    Intervention(from_year=entry.from_year, until_year=new.until_year, parameters=contested)
                )
        kept.append(entry)
    return (*kept, *overlaps, new)


def felt_on_arrival(entry: Intervention, projected: bool) -> list[Intervention]:
    """Entries that change the steps that lead up to this one's years.

    Deaths, and a projection's births, happen on the way to a step and so follow the rules of the step before.
    """
    on_the_way = _RULES_OF_DEATH + ("total_fertility",) * projected
    early = {name: value for name, value in entry.parameters.items() if name in on_the_way}
    if not early:
        return [entry]
    rest = {name: value for name, value in entry.parameters.items() if name not in early}
    first, last = (
        year if year == LAST_YEAR else max(year - YEARS_PER_STEP, FIRST_YEAR)
        for year in (entry.from_year, entry.until_year)
    )
    earlier = Intervention(from_year=first, until_year=last, parameters=early)
    return [entry.model_copy(update={"parameters": rest})] * bool(rest or entry.shifts_people) + [earlier]


def timing_notices(entries: Sequence[Intervention], step_years: range) -> list[str]:
    """Wherever an intervention does not hold in just the years that it names."""
    notices, steps = [], f"steps fall every fifth year from {step_years[0]} to {step_years[-1]}"
    for position, entry in enumerate(entries, start=1):
        years, name = years_in_force(entry, step_years), f"Intervention {position}"
        if not years:
            notices.append(f"{name} never applies: {steps}.")
            continue
        if years[0] != entry.from_year:
            notices.append(f"{name} starts in {years[0]} and not in {entry.from_year}, since {steps}.")
        if years[-1] > entry.until_year and entry.ends_with_its_years:
            notices.append(
                f"{name} holds to the end of {years[-1]} and not of {entry.until_year}, since a step lasts five years."
            )
    for one, other in itertools.combinations((entry for entry in entries if entry.parameters), 2):
        if _precedence(one) == _precedence(other):
            notices += [
                f"Two interventions set {name} in the same years from {one.from_year}; the one listed last is used."
                for name, value in one.parameters.items()
                if other.parameters.get(name, value) != value
            ]
    return list(dict.fromkeys(notices))
