"""Countries by name, from the publishers' files in a folder: python benchmarks/by_name.py FOLDER

It times a first run against a later one, and checks every country against WHO's last year.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace

import pandas as pd
from harness import report, seconds

from kinweight.batch import Scenario
from kinweight.batch.countries.keeping import countries_with_obesity, fitted_country
from kinweight.batch.running.replicates import whole_run
from kinweight.batch.running.workers import map_in_order
from kinweight.model import InputError

AGES = "adults_standardised"


def misses(code: str) -> dict[str, object]:
    """In points, from the published figure at 18 and over. The model's adults are from 20, which adds up to 1.1."""
    warnings.simplefilter("ignore")
    try:
        scenario: Scenario = fitted_country(code)
        model = whole_run(replace(scenario, uncertain={}))
    except InputError as error:
        return {"country": code, "error": str(error)}
    found: dict[str, object] = {"country": code}
    for sex, series in scenario.observed[AGES].items():
        year = max(series)
        found[sex] = 100 * (model.prevalence(AGES, sex, int(year))["obesity"].item() - series[year])
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"KINWEIGHT_MIRROR": sys.argv[1], "KINWEIGHT_CACHE": folder}
        command = [
            sys.executable,
            "-m",
            "kinweight.cli",
            "run",
            "mexico",
            "--draws",
            "0",
            "--force",
            "--out",
            f"{folder}/out",
        ]
        first, later = (
            seconds(lambda: subprocess.run(command, check=True, capture_output=True)) for _ in range(2)
        )
        report("seconds that a first run adds", first - later, at_most=15)
        table = pd.DataFrame(map_in_order(misses, countries_with_obesity() or [], None)).set_index("country")
    worst = table[["female", "male"]].abs().max(axis=1)
    print(table.describe().round(2), table[~(worst <= 2)].to_string(), sep="\n")
    report("the largest miss in points", worst.max(), at_most=2)
