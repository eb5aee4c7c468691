"""What `kinweight run` prints of a run."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from kinweight.agents.ages import HEADLINE_AGE
from kinweight.batch.running.runs import Run
from kinweight.cli import terminal
from kinweight.model.life_course.parameters.notices import classes_differ
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.tally import FLOWS
from kinweight.viz.wording import count_of_people, name_of_class, name_of_gap, with_interval


def print_summary(run: Run, selection: Selection | None) -> None:
    selection = selection or (Selection(HEADLINE_AGE) if run.has_draws else None)
    if selection:
        _print_selection(run, selection)
    elif run.model.prints_headline:
        _print_headline(run)
    if run.tallies and classes_differ(run.model.parameters):
        _print_classes(run, replace(selection or Selection(HEADLINE_AGE), group="all"))
    for title, table in run.model.printed_tables().items():
        terminal.print_table(title, table)
    if run.scenario.is_projection:
        _print_population(run)
    elif run.tallies and run.model.parameters.alpha == "default":
        print(
            "This population is stylised, with no real levels of BMI. For a real one: kinweight run united-states"
        )
    if run.scenario.is_projection and not run.model.parameters.projection.is_united_states:
        for line in (line for line in run.scenario.assumptions if "United States" in line):
            print(f"Borrowed: {line}")
    terminal.print_notices(run.notices)


def _print_headline(run: Run) -> None:
    time, headline = run.layout.time, run.headline()
    method = f"; {run.interval_note}" if headline["low"].notna().any() else ""
    print(f"{run.layout.headline} ({run.scenario.model}, seed {run.scenario.seed}{method})")
    for row in headline.iloc[sorted({0, len(headline) - 1})].to_dict("records"):
        value = "nobody in this group" if math.isnan(row["mean"]) else f"{row['mean']:.1%}"
        interval = "" if math.isnan(row["low"]) else f"  ({row['low']:.1%} to {row['high']:.1%})"
        print(f"  {time} {row[time]}:  {value}{interval}")


def _print_selection(run: Run, selection: Selection) -> None:
    rows = run.estimate(selection)
    columns = {"year": rows["year"], "obesity": with_interval(rows["obesity"], rows["low"], rows["high"])}
    for sex in ("female", "male") if selection.sex == "all" else ():
        of_sex = run.estimate(replace(selection, sex=sex))
        columns[sex] = with_interval(of_sex["obesity"], of_sex["low"], of_sex["high"])
    if run.scenario.is_projection:
        columns["people with obesity"] = rows["people_with_obesity"].map(count_of_people)
    title = f"Obesity among {selection.who} (seed {run.scenario.seed}; {run.interval_note})"
    terminal.print_table(title, terminal.thinned(pd.DataFrame(columns)))


def _print_classes(run: Run, selection: Selection) -> None:
    classes, gaps = run.tallies[0].classes, run.class_gap(selection)
    columns: dict[str, Any] = {"year": gaps["year"]}
    for level in range(len(classes)):
        rows = run.estimate(replace(selection, group=level))
        columns[name_of_class(classes, level).lower()] = with_interval(
            rows["obesity"], rows["low"], rows["high"]
        )
    columns["gap in points"] = with_interval(
        gaps["gap"], gaps["low"], gaps["high"], lambda gap: f"{100 * gap:z.1f}"
    )
    table = pd.DataFrame(columns).iloc[sorted({0, len(gaps) - 1})]
    terminal.print_table(
        f"\nBy class (the gap is {name_of_gap(classes)}; the classes' BMI is taken as known)", table
    )


def _print_population(run: Run) -> None:
    counts, last = run.by_sex(), min(tallies.years[-1] for tallies in run.tallies)
    sums = (
        counts.groupby("year")[["people", *FLOWS]].sum().loc[:last]
        * counts["scale"].iloc[0]
        / len(run.tallies)
    )
    births, deaths, migrants = map(count_of_people, sums[list(FLOWS)].sum())
    before, after = (f"{count_of_people(sums['people'].iloc[k])} in {sums.index[k]}" for k in (0, -1))
    print(
        f"Population: {before} and {after}, by {births} births, {deaths} deaths and {migrants} net migrants."
    )
