"""All the recomputations together."""

from dataclasses import dataclass

import pandas as pd

from kinweight.batch.published import aldea, equations, life_course, manuscript, mating, momentum
from kinweight.batch.published.ledger import Effort, judge, published_values
from kinweight.batch.running.workers import Progress, count_jobs

_PARTS = (
    life_course.recompute,
    manuscript.recompute,
    momentum.recompute,
    aldea.recompute,
    mating.recompute,
    equations.recompute_ejima,
    equations.recompute_hong,
)


@dataclass(frozen=True)
class Reproduction:
    """The ledger, and the tables behind the redrawn figures."""

    ledger: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    quick: bool


def reproduce(
    *, quick: bool = False, jobs: int | None = None, progress: Progress | None = None
) -> Reproduction:
    """Recompute every published result. `quick` simulates a tenth of the people, with wider tolerances."""
    effort = Effort(quick, count_jobs(jobs), progress)
    findings = [part(effort) for part in _PARTS]
    values = {name: float(value) for part in findings for name, value in part.values.items()}
    tables = {name: table for part in findings for name, table in part.tables.items()}
    return Reproduction(judge(published_values(), values, quick), tables, quick)
