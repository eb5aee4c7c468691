"""The columns that Kinweight looks for, and their usual names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from kinweight.model.shared.errors import InputError, check_names, did_you_mean, shown

NOT_USED = "none"

# A role's own name always counts. Earlier names win over later ones.
USUAL_NAMES: dict[str, str] = {
    "id": "seqn person_id woman_id respondent_id caseid pid",
    "age": "ridageyr age_years age_yrs ageyr age_start age_group v012 edad",
    "sex": "gender riagendr sexo",
    "bmi": "bmxbmi body_mass_index bmi_kg_m2 bmival imc v445",
    "height": "height_cm height_m height_in height_inches bmxht",
    "body_weight": "weight_kg weight_lb weight_lbs weight_pounds bmxwt",
    "survey_weight": "wtmec2yr wtmecprp sample_weight sampling_weight finalwgt pweight person_weight v005",
    "pregnant": "ridexprg pregnancy v213",
    "year": "survey_year period",
    "class": "social_class",
    "income": "family_income household_income poverty_ratio indfmpir",
    "education": "dmdeduc2 grade years_of_education schooling educ v106",
    "children": "children_ever children_ever_born live_births ceb parity rhq171 rhd170 v201",
    "ethnicity": "race race_ethnicity",
    "births": "",
    "children_before": "",
    "family": "family_id couple_id",
    "mother_bmi": "wife_bmi woman_bmi female_bmi bmi_mother bmi_wife bmi_woman bmi_female",
    "father_bmi": "husband_bmi man_bmi male_bmi bmi_father bmi_husband bmi_man bmi_male",
    "child_bmi": "offspring_bmi bmi_child",
    "child_sex": "",
    "child_age": "",
    "mother_age": "",
    "mother_age_at_birth": "gravid_age",
    "country": "location iso3 country_code",
    "male": "males men popmale",
    "female": "females women popfemale",
    "population": "total people count poptotal",
    "mx": "death_rate nmx",
    "mx_male": "",
    "mx_female": "",
    "qx": "nqx",
    "qx_male": "",
    "qx_female": "",
    "tfr": "total_fertility total_fertility_rate",
    "obesity": "prevalence obesity_prevalence",
}


def simplified(name: object) -> str:
    """A header without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def names_of(role: str) -> list[str]:
    return [simplified(name) for name in (role, *USUAL_NAMES[role].split())]


def check_chosen(chosen: Mapping[str, str], roles: Iterable[str]) -> None:
    check_names("kind of column", chosen, roles)


def find_columns(header: Sequence[str], roles: Iterable[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The position of each role's column. A role that the file lacks is left out."""
    simple = [simplified(name) for name in header]
    taken = {simplified(name) for name in chosen.values()}
    found = {}
    for role in roles:
        if chosen.get(role) == NOT_USED:
            continue
        names = (
            [simplified(chosen[role])] if role in chosen else [n for n in names_of(role) if n not in taken]
        )
        name = next((name for name in names if name in simple), None)
        if name is None:
            continue
        if simple.count(name) > 1:
            raise InputError(
                f"two columns are called {shown(header[simple.index(name)])}. Rename or remove one."
            )
        found[role] = simple.index(name)
    return found


def missing_column(role: str, header: Sequence[str], chosen: Mapping[str, str]) -> InputError:
    listed = ", ".join(shown(name) for name in header[:15]) + (", ..." if len(header) > 15 else "")
    if role in chosen:
        return InputError(
            f"no column is called {shown(chosen[role])}.{did_you_mean(chosen[role], header)} It has {listed}."
        )
    return InputError(
        f"no column for {role} was found among {listed}. "
        f"Name it with --column {role}=NAME, or under `columns` in a scenario."
    )
