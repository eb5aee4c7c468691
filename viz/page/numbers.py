"""The numbers under the figure: adults by sex, and the difference from a pinned run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from kinweight.batch.running.prevalence import estimate_of
from kinweight.batch.running.runs import Run
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.life_course.records.selection import Selection
from kinweight.model.life_course.records.totals import Tallies
from kinweight.model.shared.simulation import Simulation
from kinweight.viz.wording import count_of_people, percent, points, with_interval

_ADULTS = {"Women": "female", "Men": "male", "All adults": "all"}


@dataclass(frozen=True)
class Pin:
    """A run as it stood at one step."""

    scenario: Scenario
    results: pd.DataFrame
    tallies: Tallies | None

    @classmethod
    def of(cls, model: Simulation[Any]) -> Self:
        run = Run.of(model)
        return cls(run.scenario, run.results, next(iter(run.tallies), None))


def adults_by_sex(
    tallies: Tallies, draws: Sequence[Tallies] | None = None, wanted: int = 0
) -> list[list[str]]:
    """A table of the latest year, with its headings first.

    An uncertain scenario has `draws`, so far out of those `wanted`. Chance alone would be a misleading interval for it.
    """
    people = "Simulated people" if tallies.scale == 1 else "People"
    if draws is None:
        kind = "95% sampling interval"
    else:
        kind = (
            f"95% interval from {len(draws)} of {wanted} draws" if draws else "one run, with no interval yet"
        )
    rows = [[str(tallies.years[-1]), f"Obesity ({kind})", f"{people} with obesity", "Out of"]]
    for name, sex in _ADULTS.items():
        last = estimate_of([tallies], Selection("adults", sex), draws or (), tallies.scale != 1).iloc[-1]
        (share,) = with_interval(
            [last["obesity"]], [last["low"] if draws or draws is None else math.nan], [last["high"]]
        )
        rows.append([name, share, *map(count_of_people, last[["people_with_obesity", "people"]])])
    return rows


def difference(now: Pin, pinned: Pin, selection: Selection) -> tuple[str, str]:
    """This run less the pinned one, at the latest time that both reached; and what chance has to do with it."""
    if now.tallies and pinned.tallies:
        return _in_people(now.tallies, pinned.tallies, selection, now.scenario.seed == pinned.scenario.seed)
    model = now.scenario.model_class
    layout = model.layout
    ours, theirs = (layout.select(run.results).set_index(layout.time)["obesity"] for run in (now, pinned))
    if (shared := ours.index.intersection(theirs.index)).empty:
        return _NOTHING_SHARED
    if model.replicates_parameter:
        what, times = f"{layout.headline}, over {len(shared)} {model.replicates_parameter}", shared
    else:
        what, times = f"{layout.headline} in {layout.time} {shared[-1]}", shared[-1:]
    return (
        _against(what, ours[times].mean(), theirs[times].mean()) + ".",
        "One run of each, with no interval. If another seed changes the result, part of this is chance.",
    )


_NOTHING_SHARED = ("This run and the pinned one have no people and time in common yet.", "")


def _in_people(now: Tallies, pinned: Tallies, selection: Selection, same_seed: bool) -> tuple[str, str]:
    tables = [run.estimate(selection).set_index("year").dropna(subset="obesity") for run in (now, pinned)]
    if (shared := tables[0].index.intersection(tables[1].index)).empty:
        return _NOTHING_SHARED
    ours, theirs = (table.loc[shared].iloc[-1] for table in tables)
    text = _against(f"Obesity among {selection.who} in {shared[-1]}", ours["obesity"], theirs["obesity"])
    if 1 not in (now.scale, pinned.scale):
        more = ours["people_with_obesity"] - theirs["people_with_obesity"]
        text += f", or {count_of_people(abs(more))} {'fewer' if more < 0 else 'more'} people with obesity"
    noise = math.hypot(*((row["high"] - row["low"]) / 2 for row in (ours, theirs)))
    return (
        text + ".",
        f"One run of each. Sampling alone can put two unrelated runs {100 * noise:.1f} points apart (95%), and "
        f"chance builds up over generations{'; these share a seed, which can cancel much of it' * same_seed}. "
        "For an interval, download the scenario of each run and give both to kinweight compare.",
    )


def _against(what: str, now: float, pinned: float) -> str:
    return f"{what}: {percent(now)} against {percent(pinned)} pinned, {points(now - pinned)} points"
