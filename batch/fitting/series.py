"""Fit the contagion model to a file of prevalence by year."""

from os import PathLike

import pandas as pd

from kinweight.batch.data.roles import check_chosen
from kinweight.batch.data.table import Reading, Table
from kinweight.batch.running.runs import whole_run
from kinweight.batch.running.scenarios import Scenario
from kinweight.model.contagion.fit import MOST_SPAN, fit_contagion
from kinweight.model.shared.errors import within


def fit_series(path: str | PathLike[str], reading: Reading) -> tuple[Scenario, pd.DataFrame]:
    """The fitted scenario, and a table of `year`, `observed` and `simulated`."""
    check_chosen(reading.columns, ("year", "obesity"))
    table = Table(path, ("year", "obesity"), reading)
    series = pd.DataFrame({"year": table.numbers("year"), "observed": table.numbers("obesity")})
    for rows, problem in (
        (series.isna().any(axis=1), "a value is missing."),
        (series.duplicated("year"), "an earlier row has the same year."),
        (series["observed"] > 1, "give obesity as a share (0.3) or with its sign (30%)."),
    ):
        if rows.any():
            raise table.error(problem, rows.idxmax())
    with within(path):
        parameters = fit_contagion(dict(zip(series["year"], series["observed"], strict=True)))
    span = int(series["year"].max() - series["year"].min())
    scenario = Scenario(
        {**parameters, "years": min(span + 100, MOST_SPAN)}, "contagion", name="Fitted to a series"
    )
    simulated = whole_run(scenario).results()[["year", "obesity"]].rename(columns={"obesity": "simulated"})
    return scenario, series.astype({"year": int}).merge(simulated, on="year")
