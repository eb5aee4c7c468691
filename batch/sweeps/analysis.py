"""From a sweep's merged results to its summary, regression and Sobol indices."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.agents.arrays import Floats
from kinweight.batch.running.intervals import Replicates, mean_of_replicates, within_bounds
from kinweight.batch.sweeps import store
from kinweight.batch.sweeps.designs import sobol_problem
from kinweight.batch.sweeps.question import JUST_BEFORE, SELECTED
from kinweight.batch.sweeps.regression import MOST_TERMS, regress
from kinweight.batch.sweeps.spec import Sweep
from kinweight.model.life_course.interventions.timing import timing_notices, value_in
from kinweight.model.life_course.parameters.notices import notices_of
from kinweight.model.registry import DEFAULT_MODEL
from kinweight.model.shared.streams import stream

_MOST_NAMED, _MOST_INSPECTED = 6, 200


@dataclass(frozen=True)
class SweepResult:
    """A sweep's tables. `results()` loads every row of every run."""

    sweep: Sweep
    folder: Path
    trajectories: pd.DataFrame
    """The outcome of each run over time, in the analysed rows."""
    summary: pd.DataFrame
    regression: pd.DataFrame
    sobol: pd.DataFrame | None
    failures: pd.DataFrame
    notices: list[str]

    def results(self) -> pd.DataFrame:
        return pd.read_parquet(self.folder / store.RESULTS)


def open_sweep(folder: str | PathLike[str]) -> SweepResult:
    """Analyse the runs that a sweep's folder holds."""
    path = Path(folder)
    failures = pd.read_csv(path / "failures.csv") if (path / "failures.csv").exists() else pd.DataFrame()
    return analyse(store.read_record(path)[0], path, failures)


def analyse(sweep: Sweep, folder: Path, failures: pd.DataFrame) -> SweepResult:
    question, layout = sweep.question, sweep.scenario.model_class.layout
    if len(failures) == sweep.run_count:
        nothing = pd.DataFrame()
        return SweepResult(sweep, folder, nothing, nothing, nothing, None, failures, [])
    outcome, keys = question.outcome, list(question.rows)
    stored = SELECTED if question.selection else outcome
    jumps = [JUST_BEFORE] * (sweep.measures_just_before and store.has_column(folder, JUST_BEFORE))
    rows = store.read_rows(
        folder, ["run", "replicate", "setting", *layout.keys, stored, *jumps], question.rows
    )
    identifying = list(layout.keys)
    if selection := question.selection:
        rows = rows.rename(columns={SELECTED: outcome, "age": "ages"}).assign(
            ages=selection.ages, sex=selection.sex
        )
        rows = rows if selection.group == "all" else rows.assign(group=selection.group)
        keys, identifying = ["ages", "sex", "group"], ["step", "year", "ages", "sex", "group"]
    if question.year is None:
        moment = (
            rows.groupby("run")[layout.clock].transform("max") if question.moment is None else question.moment
        )
        at_moment = rows[rows[layout.clock] == moment]
    else:
        at_moment = _interpolated(rows, question.year, ["run", "replicate", "setting", *keys], outcome)
    settings = sweep.table()
    summary = settings.merge(
        mean_of_replicates(at_moment, ["setting", *identifying], outcome, kind_of_replicates(sweep)),
        on="setting",
    )
    summary = within_bounds(summary, outcome)
    summary.insert(summary.columns.tolist().index("mean"), "outcome", outcome)
    regression = pd.concat(
        regress(runs, outcome, question.terms).assign(**labels)
        for labels, runs in _split(at_moment.merge(settings, on="setting"), keys + question.by)
    )
    regression = regression[list(dict.fromkeys([*keys, *question.by, *regression.columns]))].reset_index(
        drop=True
    )
    notices = _notices_of_settings(sweep)
    if sweep.measures_just_before and not jumps:
        notices.append(
            f"These runs do not record the moment just before each step, so {question.year} may show part of an "
            "intervention that starts later. --force runs them again."
        )
    if empty := at_moment.loc[at_moment[outcome].isna(), "run"].nunique():
        notices.append(
            f"{empty:,} runs have no {outcome} (nobody in the group) and are left out of the analysis."
        )
    if regression["term"].nunique() > MOST_TERMS:
        notices.append(f"The regression has only its first {MOST_TERMS} terms. Choose some in [analysis].")
    if unknown := list(regression.loc[regression["estimate"].isna(), "term"].unique()):
        more = f" and {len(unknown) - _MOST_NAMED} more" * (len(unknown) > _MOST_NAMED)
        notices.append(
            f"The regression has no estimate for {', '.join(unknown[:_MOST_NAMED])}{more}: these settings "
            "cannot separate them from other terms. A grid in [vary] can."
        )
    sobol = None
    if sweep.design == "sobol":
        if (summary["replicates"] == sweep.scenario.replicates).sum() == len(settings) * len(
            _split(summary, keys)
        ):
            parts = [
                sobol_indices(part["mean"].to_numpy(), sweep).assign(**at)
                for at, part in _split(summary, keys)
            ]
            sobol = pd.concat(parts, ignore_index=True)
        else:
            notices.append("Sobol indices need an outcome from every run, so there are none.")
    return SweepResult(sweep, folder, rows.drop(columns=jumps), summary, regression, sobol, failures, notices)


def kind_of_replicates(sweep: Sweep) -> Replicates:
    return Replicates(bool(sweep.uncertain_scenarios))


def _notices_of_settings(sweep: Sweep) -> list[str]:
    """Any setting's timing; and what has no effect in any setting, since it may well have none in some."""
    notices = []
    if sweep.scenario.model == DEFAULT_MODEL:
        settings = range(0, len(sweep.points), len(sweep.points) // _MOST_INSPECTED + 1)
        each = [sweep.scenario.model_class.parameter_class.checked(sweep.parameters_of(k)) for k in settings]
        said = Counter(notice for parameters in each for notice in notices_of(parameters))
        timing = {notice for p in each for notice in timing_notices(p.interventions, p.step_years)}
        notices = [notice for notice, count in said.items() if count == len(each) or notice in timing]
    if sweep.uncertain_scenarios:
        notices.append(
            "The regression's intervals are those of the mean effect over the draws, and leave out the doubt about "
            "parameters that those of summary.csv include."
            if sweep.scenario.replicates > 1
            else "With one replicate, every run takes the central values of what is uncertain."
        )
    return notices


def sobol_indices(outcomes: Floats, sweep: Sweep) -> pd.DataFrame:
    """First-order and total indices with 95% bootstrap intervals, from each setting's mean outcome."""
    from SALib.analyze import sobol

    table = pd.DataFrame({"parameter": list(sweep.vary)})
    varies = np.ptp(outcomes) > 0
    seed = int(stream(sweep.scenario.seed, "sobol").integers(1, 2**31))
    problem = sobol_problem(list(sweep.vary))
    found = (
        sobol.analyze(problem, outcomes, calc_second_order=False, num_resamples=1000, seed=seed)
        if varies
        else {}
    )
    for name, key in (("first_order", "S1"), ("total", "ST")):
        index, half_width = found.get(key, np.nan), found.get(f"{key}_conf", np.nan)
        table[name], table[f"{name}_low"], table[f"{name}_high"] = (
            index,
            index - half_width,
            index + half_width,
        )
    return table


def _interpolated(rows: pd.DataFrame, year: int, keys: list[str], outcome: str) -> pd.DataFrame:
    """Each run's rows at the steps on either side of the year become one."""
    start, end = (
        rows[side.between(0, YEARS_PER_STEP - 1)].set_index(keys)
        for side in (year - rows["year"], rows["year"] - year)
    )
    values = np.stack([start[outcome], end.get(JUST_BEFORE, end[outcome]).reindex(start.index)])
    past, found = (year - start["year"]).to_numpy(), np.empty(len(start))
    for years in set(past):
        found[past == years] = value_in(years, 0, values, values)[past == years]
    return start.assign(
        **{outcome: found}, year=year, step=(start["step"] + past / YEARS_PER_STEP).round(6)
    ).reset_index()


def _split(table: pd.DataFrame, keys: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    if not keys:
        return [({}, table)]
    return [(dict(zip(keys, values, strict=True)), part) for values, part in table.groupby(keys, sort=False)]
