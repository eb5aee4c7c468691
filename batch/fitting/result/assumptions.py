"""What a fit found and what it assumed, in sentences."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from kinweight.batch.fitting.evidence.common_form import Evidence
from kinweight.batch.fitting.result.scenario import Assembly, Options
from kinweight.batch.fitting.trend.forecast import SOURCES
from kinweight.model.life_course.parameters.whole import LifeCourseParameters

_HORIZONS = (0, 10, 30, 50)


def about_the_trend(evidence: Evidence, assembly: Assembly) -> tuple[list[str], list[str]]:
    """What was fitted, and what was assumed."""
    years, ahead = np.unique(evidence.adults.series.years), assembly.adults.forecast
    if assembly.trend is None:
        return [], ["No trend, as there is one year of data. The intervals allow for one of the usual size."]
    paces = 100 * (ndtr(ahead.level + ahead.pace / 2) - ndtr(ahead.level - ahead.pace / 2))
    fitted = [
        f"The level and trend, from all {len(years)} years of data ({years[0]:.0f} to {years[-1]:.0f}): "
        "adults' obesity is "
        f"changing by {paces[0]:+.2f} points a year among women, and {paces[1]:+.2f} among men."
    ]
    assumed = [f"The trend goes on, at a pace that halves every {assembly.trend.half_life:g} years."]
    if evidence.children and len(np.unique(evidence.children.series.years)) > 1:
        return [*fitted, "Children's own trend, by sex."], assumed
    return fitted, [*assumed, "Children's obesity moves as the adults' does, on the probit scale."]


def about_the_model(assembly: Assembly, options: Options) -> list[str]:
    values = assembly.scenario.parameters
    genes, household = values["genetic_share"], values["household_share"]
    split = f"{genes:.0%} of the variance of BMI comes from genes and {household:.0%} from the household"
    reading = (
        "as the manuscript would divide them. Twins and adoptees suggest about the reverse, which is the default"
        if options.household_heavy
        else "as adoptees suggest. --household-heavy gives the manuscript's reading, which is about the reverse"
    )
    lines = [
        f"{split}, {reading}. Families fit both equally, and so does the forecast. What rests on the choice is "
        "any what-if on the household (crs_shift), whose effect grows with the square root of the household's share.",
        "Relatives, partners and one person over time are as alike as in the United States.",
        *_about_mechanisms(assembly.scenario.checked_parameters()),
        "Differences by age are effects of age, not of birth cohort.",
    ]
    if options.files.projection:
        return [
            *lines,
            "Births, deaths and migration follow the demographic tables, with no doubt about them. Immigrants have the "
            "BMI of residents.",
            "The published hazard ratios of death by BMI are causal, and weaken from age 60.",
        ]
    defaults = {
        "age_structure": "The age structure is the survey's, filled in from a stationary population.",
        "life_table": "Survival is that of the United States in 2015-2020.",
        "fertility": "Fertility is at replacement.",
    }
    for kind, default in defaults.items():
        figures = options.tables.get(kind)
        lines.append(f"The {kind.replace('_', ' ')} comes from {figures.first.path}." if figures else default)
    return lines


def _about_mechanisms(rules: LifeCourseParameters) -> list[str]:
    kept = sum(rules.passed_on.values()) if isinstance(rules.passed_on, dict) else rules.passed_on
    lines = [
        "As in the manuscript, children keep all of a change in their parents' household score, and none of any other."
        if kept == "none"
        else f"Children keep about {kept:.0%} of any change in their parents' BMI (passed_on). "
        "That is an assumption, from few studies."
    ]
    if not rules.has_real_classes:
        return [
            *lines,
            "There is no pull of peers or gene-environment interaction, and mobility is balanced.",
        ]
    lines += [
        "Mobility and mating by class are those of the United States, unless you set them.",
        "Peers are a weak pull, and any share of the gap between the classes may come through them and the household.",
        "The trend is what remains after the scenario's own mechanisms, so that nothing is counted twice.",
    ]
    return lines + ["The classes are equally fertile. --set class_fertility=[...] gives your own."] * (
        rules.class_fertility == "none"
    )


def sources_of_doubt(assembly: Assembly) -> pd.DataFrame:
    """Each source's share of the variance of adults' obesity, for some years ahead."""
    ahead, rows = assembly.adults.forecast, []
    for year in ahead.year + np.array(_HORIZONS):
        variances = np.array([covariance.sum() for covariance in ahead.doubt([year]).values()]).clip(0)
        rows.append((int(year), *(variances / variances.sum())))
    return pd.DataFrame(rows, columns=["year", *SOURCES])
