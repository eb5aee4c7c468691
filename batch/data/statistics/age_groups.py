"""The age groups of a table of figures: where each ends, and that none is missing."""

import numpy as np
import pandas as pd

from kinweight.agents.ages import YEARS_PER_STEP
from kinweight.batch.data.statistics.long_form import Statistics


def whole_age_groups(figures: Statistics, rows: pd.DataFrame, youngest: int, oldest: int) -> pd.DataFrame:
    """The rows of one year and sex in order of age, with `width`. They must cover `youngest` to `oldest`.

    Totals, and groups that only sum others, are left out. The last group's width is infinite unless it says its end.
    """
    figures.tables[int(rows["table"].iloc[0])].require(*["age"] * bool(rows["age"].isna().all()))
    rows = rows[np.isfinite(rows["age"])].sort_values(["age", "last"], na_position="first", kind="stable")
    ages, lasts = rows["age"].to_numpy(), rows["last"].to_numpy()
    if np.isfinite(lasts).any() or np.isinf(lasts).sum() > 1:
        within = (ages >= ages[:, None]) & (np.fmax(ages, lasts) <= lasts[:, None])
        rows = rows[~(within & ~within.T).any(axis=1)]
    elif len(ages) > 1 and np.isinf(lasts[:-1]).any():
        rows = rows[~np.isinf(lasts) | (ages == ages[-1])]
    figures.check(rows.assign(value=0))
    ages, lasts = rows["age"].to_numpy(), rows["last"].to_numpy()
    # A plain number is a single year, or the start of a five-year group. An abridged life table also has 0 and 1.
    single_years = bool(np.any(np.isnan(lasts) & (ages % YEARS_PER_STEP > 0) & (ages != 1)))
    plain_ends = ages + 1 if single_years else ages // YEARS_PER_STEP * YEARS_PER_STEP + YEARS_PER_STEP
    ends = np.where(np.isnan(lasts), np.minimum(plain_ends, np.append(ages[1:], np.inf)), lasts + 1)
    for start, due in zip([*ages, np.inf], [youngest, *ends], strict=True):
        if start > due and (np.isfinite(start) or due <= oldest):
            year = "" if rows["year"].isna().all() else f" in {rows['year'].iloc[0]:.0f}"
            raise figures.error(
                f"age {due:g} is missing{year}. Give single years or groups, from {youngest} to at least {oldest}."
            )
    if np.isnan(lasts[-1]):
        ends[-1] = np.inf
    return pd.DataFrame(rows.assign(width=ends - ages))
