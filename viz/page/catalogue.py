"""What the page offers, in plain words: populations to start from, models, presets and the main controls."""

import functools
from dataclasses import dataclass

from kinweight.batch.scenarios.loading import load_scenario
from kinweight.batch.scenarios.scenario import BUILT_IN, Scenario

INTRODUCTION = (
    "Kinweight simulates how obesity passes through generations: by genes, household habits, peers, the choice of "
    "partner and differences in fertility. Choose a population, pin its run, change something, and run it again."
)
STYLISED, UNITED_STATES = "Stylised population", "United States"
POPULATIONS = {
    STYLISED: "The manuscript's two classes over 250 years. It shows mechanisms, and is no forecast.",
    UNITED_STATES: "Fitted to NHANES and the UN's tables, 2020 to 2070, in real numbers of people.",
}


@functools.cache
def population(name: str) -> Scenario:
    return Scenario() if name == STYLISED else load_scenario(BUILT_IN / "united-states.toml")


@dataclass(frozen=True)
class Entry:
    title: str
    about: str
    main_controls: tuple[str, ...]
    slow_ending: str = ""
    """What takes long at the end of a run, if anything does. Such a model does not run until it is asked to."""


_PAIRING = ("assortative_mating", "fertility_differential")
MODELS = {
    "life-course": Entry(
        "Whole lives in families",
        "People grow up, pair, have children and die, in steps of five years.",
        (*_PAIRING, "fidelity"),
    ),
    "generations": Entry(
        "One generation at a time",
        "Each generation pairs and is replaced by its children. Genes only (Aldea et al. 2023).",
        (*_PAIRING, "inheritance"),
    ),
    "leslie": Entry(
        "Generations, as shares",
        "The same generations, worked out with matrices in place of people (Aldea et al. 2023).",
        (*_PAIRING, "inheritance"),
    ),
    "contagion": Entry(
        "Social contagion",
        "Equations in which obesity spreads by contact and from mother to child (Ejima et al. 2018).",
        ("years", "contagion", "born_obese"),
    ),
    "diet": Entry(
        "Genes and diet",
        "Equations in which people move between a healthy diet, an unhealthy one and obesity (Hong et al. 2015).",
        ("case", "years"),
    ),
    "births": Entry(
        "Birth histories",
        "What fertility and the choice of partner do to one generation's BMI (Dawson et al. 2013).",
        ("instantiations", "refits"),
        "Refitting to resamples of the data, for the overall intervals. This can take a minute.",
    ),
}
_OF_A_COUNTRY = ("steps", "population")

_KEPT = "Children keep their parents' habits exactly"
# By the name that a model gives its preset: a plainer one if that needs it, and a description.
_PRESETS = {
    "Defaults": ("Standard settings", "Every parameter at its default."),
    "No cultural transmission": ("Genes only", "Household habits have no effect on BMI."),
    "Faithful culture, fertility gap alone": (
        "Lasting habits, unequal fertility",
        f"{_KEPT}. Partners pair at random, and upper-class couples have no children.",
    ),
    "Faithful culture, class mating alone": (
        "Lasting habits, partners by class",
        f"{_KEPT}. Partners share a class, and the classes are equally fertile.",
    ),
    "Faithful culture, class mating and gap": (
        "Lasting habits, class and fertility",
        f"{_KEPT}. Partners share a class, and upper-class couples have no children.",
    ),
    "Faithful culture, BMI mating alone": (
        "Lasting habits, partners by BMI",
        f"{_KEPT}. Partners share a BMI category, and the classes are equally fertile.",
    ),
    "Faithful culture, BMI mating and gap": (
        "Lasting habits, BMI and fertility",
        f"{_KEPT}. Partners share a BMI category, and upper-class couples have no children.",
    ),
    "Noisy culture, class mating and gap": (
        "Loose habits, class and fertility",
        "Habits are copied with much error. Partners share a class, and upper-class couples have no children.",
    ),
    "Decaying culture, class mating and gap": (
        "Fading habits, class and fertility",
        "Habits are lost between generations. Partners share a class, and upper-class couples have no children.",
    ),
    "The authors' 2023 constants": ("", "The effects of genes, habits and chance in the authors' public script."),
    "Strongest case of Table S4": (
        "The paper's strongest case",
        "Like pairs with like, and the gap in fertility is at its widest.",
    ),
    "The same, with the intervention": (
        "Strongest case, with intervention",
        "The same, with the paper's intervention from the sixth generation.",
    ),
    "One dominant allele": ("", "One copy of a single gene variant has the whole effect."),
    "One allele, no fertility gap": ("", "A single gene variant, whose carriers have no more children than others."),
    "One recessive allele": ("", "A single gene variant, which acts only in those with two copies."),
    "One partly dominant allele": ("", "One copy of a single gene variant has half the effect of two."),
    "No contagion": ("", "Obesity does not spread by contact."),
    "No effect of the mother's obesity": ("", "No child is born with obesity."),
    "Higher mortality with obesity": ("", "Each year 2% of people with obesity die."),
    "Case 1: genes, fixed births": ("", "Genes affect the onset of obesity, and their shares at birth never change."),
    "Case 2: genes, with selection": ("", "As case 1, but children get their genes from those alive."),
    "Case 3: social influence, fixed births": ("", "Onset and recovery depend on how others eat."),
    "Case 4: social influence, with selection": ("", "As case 3, but children get their genes from those alive."),
    "Full model (our rates)": ("", "Every flow at once, at rates that are not the paper's."),
    "Synthetic cohort": ("", "Made-up women and families, in whom the true effects are known."),
    "Synthetic, with no true effects": ("", "BMI affects neither births nor partners, so any effect found is false."),
}  # fmt: skip


def preset_words(name: str) -> tuple[str, str]:
    title, about = _PRESETS.get(name, ("", ""))
    return title or name, about


def main_controls(scenario: Scenario) -> tuple[str, ...]:
    return _OF_A_COUNTRY if scenario.is_projection else MODELS[scenario.model].main_controls
