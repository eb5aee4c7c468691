"""Reading a million rows, beside pandas; and the births model, whose target is a time."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import report, seconds

from kinweight.batch import Reading
from kinweight.batch.data.surveys.people import read_people
from kinweight.model import BirthsModel

ROWS = 1_000_000


def main() -> None:
    rng = np.random.default_rng(1)
    columns = {"age": rng.integers(2, 80, ROWS), "bmi": rng.normal(28, 5, ROWS).round(2)}
    table = pd.DataFrame({**columns, "survey_weight": rng.uniform(1e3, 1e5, ROWS).round(2)})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.csv")
        table.to_csv(path)
        ours = seconds(lambda: read_people([path], list(columns), ["survey_weight"], Reading()))
        print(
            f"A million rows of CSV: {ours:.1f} s, {ours / seconds(lambda: pd.read_csv(path)):.0f} times pandas"
        )
    report(
        "seconds for 300 replicates of births, with the fit and its refits",
        seconds(lambda: BirthsModel(rng=1).run_model()),
        at_most=60,
    )


if __name__ == "__main__":
    main()
