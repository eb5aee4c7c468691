"""Fit the contagion model to a file of prevalence by year."""

from os import PathLike

import numpy as np
import pandas as pd

from kinweight.batch.data.figures import figure_roles, read_figures
from kinweight.batch.data.publishers import BOTH
from kinweight.batch.data.table import Reading
from kinweight.batch.running.runs import whole_run
from kinweight.batch.running.scenarios import Scenario
from kinweight.model.contagion.fit import MOST_SPAN, fit_contagion
from kinweight.model.shared.errors import within


def fit_series(
    path: str | PathLike[str], reading: Reading, country: str = ""
) -> tuple[Scenario, pd.DataFrame]:
    """The fitted scenario, and a table of `year`, `observed` and `simulated`."""
    reading.check_roles(figure_roles(["obesity"]))
    figures = read_figures([path], ["obesity"], country, reading)
    rows = figures.frame
    if rows["year"].isna().all():
        figures.tables[0].require("year")
    rows = rows if figures.tables[0].has("year") else rows[rows["value"].notna()]
    rows = figures.check(rows[rows["sex"] == BOTH] if (rows["sex"] == BOTH).any() else rows, 100)
    if rows["value"].max() > 1:
        figures.assume("obesity is above 1, so it is read as a percentage.")
        rows = rows.assign(value=rows["value"] / 100)
    if rows["sex"].nunique() > 1:
        figures.assume("women and men are averaged.")
    figures.check(rows.assign(age=np.nan, last=np.nan))
    series = rows.groupby("year")["value"].mean().rename("observed").reset_index()
    with within(path):
        parameters = fit_contagion(dict(zip(series["year"], series["observed"], strict=True)))
    span = int(series["year"].max() - series["year"].min())
    scenario = Scenario(
        {**parameters, "years": min(span + 100, MOST_SPAN)}, "contagion", name="Fitted to a series"
    )
    simulated = whole_run(scenario).results()[["year", "obesity"]].rename(columns={"obesity": "simulated"})
    return scenario, series.astype({"year": int}).merge(simulated, on="year")
