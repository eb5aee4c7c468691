"""What users should be told of their parameters: where one does less than it says, or nothing."""

from collections.abc import Callable, Iterable

from kinweight.model.life_course.bmi_coefficients import coefficients
from kinweight.model.life_course.interventions.timing import timing_notices
from kinweight.model.life_course.parameters.whole import LifeCourseParameters
from kinweight.model.life_course.social_classes import usual_shares

SPREADS = ("beta", "gamma", "sigma")
_FEW_FOUNDERS, _MANY_STEPS = 1000, 20

# Parameters, the rules under which they do nothing, and those rules in words.
_IDLE: tuple[tuple[tuple[str, ...], Callable[[LifeCourseParameters], bool], str], ...] = (
    (("age_shares", "survival_women", "survival_men"), lambda r: r.projection != "none", "the projection replaces it"),
    (("upward_mobility", "downward_mobility"), lambda r: r.has_real_classes, "real classes follow mobility"),
    (("upper_share",), lambda r: r.class_shares != "default", "class_shares replaces it"),
    (("mobility",), lambda r: not r.has_real_classes, "there are two classes and no class_shares"),
    (("class_timing",), lambda r: r.projection == "none", "only a projection has births at every age"),
    (("class_bmi_by_household",), lambda r: r.class_bmi == "none", "class_bmi is none"),
    (("skew_until",), lambda r: r.skew == 0, "skew is 0"),
    (("bmi_assortment",), lambda r: r.mating_by != "blended", "mating_by is not blended"),
    (("friend_count", "friend_homophily"), lambda r: r.peers != "friends", "peers is not friends"),
    (("peer_crs_lower", "peer_crs_upper"), lambda r: r.peers == "friends", "peers is friends"),
    (("peers", "peer_crs_lower", "peer_crs_upper"), lambda r: r.parental_weight == 1, "parental_weight is 1"),
    (("fidelity", "fidelity_rule"), lambda r: not r.household_transmission, "household_transmission is off"),
    (("gamma_lower", "gamma_upper", "gxe"), lambda r: not r.cultural_transmission, "cultural_transmission is off"),
    (("partner_sharing",), lambda r: r.bmi_persistence == r.maturity == 1, "bmi_persistence is 1"),
    (("bmi_fertility_threshold", "bmi_fertility_width"), lambda r: not r.bmi_fertility, "bmi_fertility is 0"),
    (("disease_risk_scale", "cost_scale", "utility_scale"), lambda r: r.health == "none", "health is none"),
    (("bmi_mortality_at_80", "underweight_mortality"), lambda r: not r.bmi_mortality, "bmi_mortality is 0"),
)  # fmt: skip


def too_few_founders(parameters: LifeCourseParameters) -> list[str]:
    replaces_itself = parameters.projection == "none" and parameters.total_fertility == "replacement"
    notice = (
        f"With only {parameters.population:,} founders the population shrinks even at replacement, because "
        "whoever is left without a partner has no children."
    )
    return [notice] * (
        replaces_itself and parameters.population < _FEW_FOUNDERS and parameters.steps >= _MANY_STEPS
    )


def notices_of(parameters: LifeCourseParameters) -> list[str]:
    timing = timing_notices(parameters.interventions, parameters.step_years)
    return (
        timing
        + too_few_founders(parameters)
        + _idle_settings(parameters)
        + _about_classes(parameters)
        + _borrowed(parameters)
    )


def _idle_settings(parameters: LifeCourseParameters) -> list[str]:
    """A notice for each setting that the others leave without effect."""
    phases = _phases(parameters)
    changed = {name for entry in parameters.interventions for name in entry.parameters}
    defaults = parameters.declarations()
    found = [
        f"{name} has no effect, since {reason}."
        for names, is_idle, reason in _IDLE
        for name in names
        if any(getattr(rules, name) not in (defaults[name].default, 0) for rules in phases)
        and all(map(is_idle, phases))
    ]
    if any(entry.crs_shift for entry in parameters.interventions) and not any(map(_crs_acts, phases)):
        found.append("crs_shift has no effect on BMI, since CRS has none in this scenario.")
    return found + overruled_spreads(parameters, changed)


def _about_classes(parameters: LifeCourseParameters) -> list[str]:
    classes, found = parameters.social_classes, []
    if len(classes) > 2 and parameters.class_shares == "default":
        shares = ", ".join(f"{share:.0%}" for share in usual_shares(parameters))
        found.append(f"No class_shares are given, so the classes start with {shares} of the people.")
    if parameters.class_fertility != "none" and parameters.fertility_differential:
        found.append(
            "fertility_differential acts on top of class_fertility. Set it to 0 for class_fertility alone."
        )
    return found + [
        f"As a group, {name} means all the classes {'from' if name == 'upper' else 'under'} "
        f"{classes.names[classes.upper_level]}. For the class of that name alone, give its level, {level}."
        for level, name in enumerate(classes.names)
        if classes.alone(level) != name
    ]


def _borrowed(parameters: LifeCourseParameters) -> list[str]:
    is_at_home = parameters.projection != "none" and parameters.projection.is_united_states
    if (
        (health := parameters.health) == "none"
        or not health.borrowed
        or (is_at_home and health.per_dollar == 1)
    ):
        return []

    def of(field: str) -> str:
        return ", ".join(
            name.replace("_", " ") for name in health.diseases if f"{name}.{field}" in health.borrowed
        )

    parts = [f"the {field} of {of(field)}" for field in ("prevalence", "cost") if of(field)]
    words = {
        "baseline_cost": "the cost of other care", "cost_per_bmi": "the cost of a high BMI",
        "baseline_utility": "the quality of life", "threshold": "what a QALY is worth",
    }  # fmt: skip
    parts += [text for field, text in words.items() if field in health.borrowed]
    money = {1: " Those costs are American ones, in US dollars, and not this country's.", "unknown": ""}.get(
        health.per_dollar, f" A dollar of those costs is taken as {health.per_dollar} ({health.currency})."
    )
    return [
        f"Borrowed from the United States: {'; '.join(parts)}.{money * ('cost' in ''.join(parts))} A [health] "
        "table gives your own."
    ]


def overruled_spreads(parameters: LifeCourseParameters, changed: Iterable[str]) -> list[str]:
    """For curves that are changed on top of a scenario whose shares of variance are set."""
    shares = [name for name in ("genetic_share", "household_share") if getattr(parameters, name) != "none"]
    return [
        f"{name} changes only the total spread of BMI here, which {' and '.join(shares)} divide anew. "
        "Change the shares to change where BMI comes from."
        for name in SPREADS
        if shares and name in changed
    ]


def classes_differ(parameters: LifeCourseParameters) -> bool:
    """If not, class is a label drawn at random, and figures by class would show nothing but chance."""
    if (
        parameters.has_real_classes
        or parameters.class_crs_correlation
        or any(entry.group != "all" for entry in parameters.interventions)
    ):
        return True
    return any(
        rules.class_gap != 0
        or (rules.class_bmi, rules.class_fertility, rules.class_timing) != ("none",) * 3
        or rules.fertility_differential
        or rules.gamma_lower != rules.gamma_upper
        or (rules.parental_weight < 1 and rules.peer_crs_lower != rules.peer_crs_upper)
        for rules in _phases(parameters)
    )


def _phases(parameters: LifeCourseParameters) -> list[LifeCourseParameters]:
    """Every set of rules that is in force at some time."""
    edges = {y for e in parameters.interventions if e.parameters for y in (e.from_year, e.until_year + 1)}
    return [parameters, *map(parameters.in_force, edges)]


def _crs_acts(rules: LifeCourseParameters) -> bool:
    table = coefficients(rules, rules.start_year)
    return bool(table.gamma_by_class.any() or table.gxe.any())
