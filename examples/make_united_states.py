"""Make the built-in scenario `united-states` from NHANES and the UN's tables, which are not shipped.

    python examples/make_united_states.py UN_FOLDER SURVEY...

The surveys are NHANES up to 2016: its own DEMO and BMX files, or extracts with the columns `cycle` and `weight`.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from kinweight.batch import Reading, fit_survey
from kinweight.batch.data.surveys.people import read_people
from kinweight.batch.scenarios.loading import BUILT_IN
from kinweight.model.life_course.demography.country_rates import Projection

# Rates change smoothly after the pandemic's years, so a few periods describe them.
ANCHORS = (2015, 2020, 2025, 2035, 2050, 2070, 2095)
NHANES_II = 1978
SOURCE = "Data: NHANES {first}-2016 (US National Center for Health Statistics); UN World Population Prospects 2024."
HEAD = """# Made by examples/make_united_states.py. It holds fitted curves, and shares and rates at anchor years.
# {source}
# NHANES is in the public domain. The UN's tables (CC BY 3.0 IGO) were turned into five-year rates.
"""


def one_table(paths: list[Path]) -> pd.DataFrame:
    """Each person once, although the files may overlap."""
    roles = ("sex", "year", "survey_weight", "income", "stratum", "psu")
    own_files = [path for path in paths if ".xpt" in path.name.lower()]
    frames = [read_people(own_files, ("age", "bmi"), roles, Reading()).frame] if own_files else []
    for path in (path for path in paths if path not in own_files):
        named = {"survey_weight": "weight"} | (
            {"year": "cycle"} if "cycle" in pd.read_csv(path, nrows=0) else {}
        )
        frame = read_people([path], ("age", "bmi"), roles, Reading(named)).frame
        frame["year"] = frame.get("year", NHANES_II)
        frames.append(
            frame[~frame["year"].isin([year for known in frames for year in known["year"].unique()])]
        )
    table = pd.concat(frames).drop(columns=["id", "source", "cycle", "pregnant"], errors="ignore")
    return table.assign(sex=table["sex"].map({1: "female", 0: "male"})).query("year <= 2016")


def main() -> None:
    un_folder, *surveys = map(Path, sys.argv[1:])
    people = one_table(surveys)
    with tempfile.TemporaryDirectory() as folder:
        people.to_csv(path := Path(folder, "nhanes.csv"), index=False)
        fit = fit_survey(path, demography={"folder": str(un_folder), "country": "USA", "projection": True})
    source = SOURCE.format(first=1976 if people["year"].min() == NHANES_II else int(people["year"].min()))
    projection = Projection.checked(fit.scenario.parameters["projection"])
    projection = projection.replaced(
        periods={year: projection.periods[year] for year in ANCHORS}, source=source
    )
    # Half of a fit's people, so that a first run is quick. Chance still adds little to the doubt about the trend.
    scenario = fit.scenario.with_parameters(projection=projection.plain(), population=100_000)
    scenario = replace(scenario, name="United States")
    (BUILT_IN / "united-states.toml").write_text(
        HEAD.format(source=source) + scenario.to_toml(), encoding="utf-8"
    )
    print(fit.checks.to_string(), *fit.fitted, sep="\n")


if __name__ == "__main__":
    main()
