"""Whether `calibrate` recovers known values: four parameters, drawn from their priors, and targets simulated from them.

python benchmarks/calibration.py [TRIALS [PEOPLE]]
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from kinweight.batch import Scenario, calibrate, measure_families

PRIORS = {
    "genetic_share": {"uniform": [0.1, 0.6]},
    "bmi_persistence": {"uniform": [0.5, 0.95]},
    "assortative_mating": {"uniform": [0, 0.6]},
    "partner_sharing": {"uniform": [0, 0.6]},
}
MEASURES = ["parent_child", "siblings", "partners", "partners_midlife", "tracking_5", "tracking_20"]
ERROR = 0.015


def main() -> None:
    covered, narrowing = [], []
    people = int(sys.argv[2]) if sys.argv[2:] else 20_000
    for trial in range(int(sys.argv[1]) if sys.argv[1:] else 20):
        prior = Scenario(
            {"population": people, "steps": 16, "mating_by": "bmi"}, seed=trial, uncertain=PRIORS
        )
        truth = prior.drawn(0)
        real = replace(prior.with_parameters(**truth, population=100_000), seed=1000 + trial)
        targets = measure_families(real).table.set_index("measure").loc[MEASURES, ["simulated"]]
        targets["value"] = np.random.default_rng(trial).normal(targets.pop("simulated"), ERROR).clip(max=1)
        with tempfile.TemporaryDirectory() as folder:
            targets.assign(standard_error=ERROR).to_csv(path := Path(folder, "targets.csv"))
            found = calibrate(prior, path, Path(folder, "out"), jobs=1).parameters
        values = found["parameter"].map(truth)
        covered += values.between(found["low"], found["high"]).tolist()
        narrowing += ((found["high"] - found["low"]) / (found["prior_high"] - found["prior_low"])).tolist()
        print(
            f"{sum(covered)} of {len(covered)} 90% intervals cover; median width {np.median(narrowing):.0%} of "
            "the prior's",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
