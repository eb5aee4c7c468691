"""What differs between two scenarios, in words, and which of that a user is unlikely to have meant."""

from typing import Any

from kinweight.agents.ages import AGES, YEARS_PER_STEP
from kinweight.batch.files.values import format_value
from kinweight.batch.scenarios.listed import Listed
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.bmi_coefficients import CURVES
from kinweight.model.life_course.interventions.timing import years_in_force
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.registry import DEFAULT_MODEL

_LONGEST_VALUE = 40
# They say how large or long a run is, and not what happens in it.
_OF_THE_RUN = ("steps", "max_population")


def only_in(scenario: Scenario, other: Scenario) -> list[Listed]:
    """The interventions of one of two paired scenarios that the other lacks."""
    own, theirs = scenario.interventions(), other.interventions()
    for each in own.copy():
        if twins := [k for k, candidate in enumerate(theirs) if each.is_same_as(candidate)]:
            own.remove(each)
            del theirs[twins[0]]
    return own


def differing_parameters(base: Scenario, other: Scenario) -> list[str]:
    """Those whose values or distributions differ, apart from the interventions and the length of the run."""
    before, after = (side.checked_parameters().plain() for side in (base, other))
    return [
        name
        for name in {**before, **after}
        if name not in ("interventions", *_OF_THE_RUN)
        and (before.get(name), base.uncertain.get(name)) != (after.get(name), other.uncertain.get(name))
    ]


def changes_between(base: Scenario, other: Scenario) -> list[str]:
    lines = [f"Added: {described(each, other)}" for each in only_in(other, base)]
    lines += [f"Left out: {described(each, base)}" for each in only_in(base, other)]
    for name in differing_parameters(base, other):
        before, after = (_setting(side, name) for side in (base, other))
        lines.append(f"{name} is {'different' if before == after else f'{after} instead of {before}'}.")
    return lines


def cautions(base: Scenario, other: Scenario) -> list[str]:
    """Differences that add noise or doubt to a comparison, or that it cannot show."""
    differing, notes = differing_parameters(base, other), []
    before, after = (side.checked_parameters() for side in (base, other))
    if "population" in differing:
        notes.append(
            f"The sides simulate {before.population:,} and {after.population:,} people, so they do not share their "
            "people, and differ by chance from the start. Give both the same population."
        )
    if doubted := [name for name in differing if base.uncertain.get(name) != other.uncertain.get(name)]:
        notes.append(
            f"The sides differ in the uncertainty of {', '.join(doubted)}, so that doubt does not cancel and is part "
            "of the difference. If that was not meant, start the second file with base = the first."
        )
    last_base, last_other = (side.model_class.clock(side.checked_parameters())[-1] for side in (base, other))
    if last_base != last_other:
        notes.append("The sides differ in length, and are compared until the shorter one ends.")
    added, left_out = only_in(other, base), only_in(base, other)
    ours, theirs = ({key for each in side for key in each.keys.values()} for side in (added, left_out))
    if ours - theirs and theirs - ours:
        notes.append(
            "The uncertain sizes of the two sides' interventions are drawn independently. If they are one unknown, "
            'give both distributions the same key, such as key = "drug".'
        )
    if base.model == DEFAULT_MODEL and before.bmi_mortality and after.bmi_mortality:
        notes += [
            f"Each side's deaths meet the life table at its own {name}, so that change does not alter them. Make it "
            "an intervention, or put the first side's value in mortality_reference."
            for name in differing
            if name in CURVES and name not in after.mortality_reference
        ]
    return notes


def described(listed: Listed, scenario: Scenario) -> str:
    """One intervention as a sentence, with the years in which it really holds."""
    entry, step_years = listed.entry, scenario.checked_parameters().step_years

    def size(field: str, form: str) -> str:
        return "about " * (field in listed.doubts) + format(getattr(entry, field), form)

    years = years_in_force(entry, step_years)
    last = years[-1] if years and entry.ends_with_its_years else entry.until_year
    when = f"from {years[0] if years else entry.from_year}" + f" to {last}" * (last < step_years[-1])
    ages = (
        f"{entry.from_age}+"
        if entry.until_age >= AGES[-1] + YEARS_PER_STEP - 1
        else f"{entry.from_age}-{entry.until_age}"
    )
    who = Selection("all" if ages == "0+" else ages, entry.sex, None, entry.group).who
    who = (
        f"{size('coverage', '.0%')} of {who}"
        if listed.covers_by_chance
        else "everyone"
        if who == "people of all ages"
        else f"all {who}"
    )
    who += f" with a BMI of {size('from_bmi', 'g')} or more" * bool(entry.from_bmi)
    for_life = " for life" * (entry.lasting and not (entry.fade or entry.stopping))
    shifts = {
        "bmi_shift": f"BMI changes by {size('bmi_shift', '+g')}{for_life}",
        "kcal_shift": f"eating changes by {size('kcal_shift', '+g')} kcal a day{for_life}",
        "weight_change": f"body weight changes by {size('weight_change', '+.1%')}{for_life}",
        "crs_shift": f"the household's score (CRS) changes by {size('crs_shift', '+g')}",
    }
    what = " and ".join(
        text for field, text in shifts.items() if getattr(entry, field) or field in listed.doubts
    )
    parts = [f"{what} in {who}"] * bool(what)
    parts += [f"{size('fade', '.0%')} of that is lost each year"] * bool(what and entry.fade)
    parts += [f"{size('stopping', '.0%')} of them stop each year"] * bool(entry.stopping)
    parts += [f"it costs {size('cost', ',.7g')} for each person and year"] * bool(entry.cost)
    parts += [f"it costs {size('one_off_cost', ',.7g')} once for each person"] * bool(entry.one_off_cost)
    parts += [f"{name} is {_short(value)}" for name, value in entry.parameters.items()]
    return f"{when}, {'; '.join(parts) or 'a shift of zero'}."


def _setting(scenario: Scenario, name: str) -> str:
    value = _short(scenario.checked_parameters().plain().get(name, "unset"))
    return f"uncertain ({value} at its centre)" if name in scenario.uncertain else value


def _short(value: Any) -> str:
    text = format_value(value)
    return text if len(text) <= _LONGEST_VALUE else "a table"
