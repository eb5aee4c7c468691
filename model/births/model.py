"""The births model: how differential fertility and assortative mating shape one generation's BMI."""

import functools
import itertools
import logging
from collections.abc import Mapping
from typing import Any, ClassVar

import mesa
import numpy as np
import pandas as pd

from kinweight.model.births.comparisons import COMPARISONS, compare_scenarios, with_bootstrap
from kinweight.model.births.framework import Framework
from kinweight.model.births.imputation import imputed, missing_counts
from kinweight.model.births.inputs import BirthData, synthetic_data
from kinweight.model.births.overall import Overall, of_complete_data, of_imputed_data
from kinweight.model.births.parameters import FILES, BirthsParameters
from kinweight.model.births.reading import read_birth_data
from kinweight.model.shared.errors import InputError, shown
from kinweight.model.shared.people import ReadPeople
from kinweight.model.shared.simulation import Layout, Simulation, latest
from kinweight.model.shared.streams import stream

_INSTANTIATIONS_PER_RESAMPLE = 20
# Children so far, and how many of them were born last year.
_HISTORIES = {
    "No child": (0, 0), "One, born last year": (1, 1), "One, older": (1, 0),
    "Two, one born last year": (2, 1), "Two, both older": (2, 0),
}  # fmt: skip


class BirthsModel(Simulation[BirthsParameters]):
    """A step simulates the four scenarios once more.

    Keywords are `BirthsParameters` and a seed. `data` comes from `kinweight.batch.load_birth_data`; without it the
    cohort is synthetic.
    """

    name = "births"
    parameter_class = BirthsParameters
    layout = Layout(
        "instantiation", ("instantiation", "scenario"), "Obesity among the children", {"scenario": "both"}, 4
    )
    table_names = ("comparisons", "coefficients", "birth_chances")
    replicates_parameter = "instantiations"
    prints_headline = False
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "Synthetic cohort": {},
        "Synthetic, with no true effects": {"synthetic_slope": 0.0, "synthetic_correlation": 0.0},
    }

    def __init__(
        self, *, rng: Any = None, run_seed: int | None = None, data: BirthData | None = None, **kwargs: Any
    ) -> None:
        super().__init__(rng=rng, run_seed=run_seed, **kwargs)
        given = self.parameters
        if data is None and given.panel:
            raise InputError(
                "to read files, pass data=kinweight.batch.load_birth_data(...), or use a Scenario."
            )
        if data is not None and not isinstance(data, BirthData):
            raise InputError(f"data cannot be {shown(data)}. Allowed: the result of load_birth_data.")
        self.data = data or synthetic_data(
            given.synthetic_women,
            given.synthetic_families,
            given.synthetic_slope,
            given.synthetic_correlation,
            given.synthetic_seed,
        )
        self._framework = Framework.fitted(self.data, given.neighbours)
        self._rows: list[dict[str, Any]] = []
        self.datacollector = mesa.DataCollector({"obesity": [latest, [self._rows, "obesity"]]})
        self._instantiate()

    def step(self) -> None:
        if self._begin_step():
            self._instantiate()

    @classmethod
    def clock(cls, parameters: BirthsParameters) -> range:
        return range(1, parameters.instantiations + 1)

    @classmethod
    def read_files(cls, parameters: Mapping[str, Any], read: ReadPeople) -> dict[str, Any]:
        panel, families, men = (parameters.get(name, "") for name in FILES)
        return {"data": read_birth_data(read, panel, families, men or None, parameters.get("columns"))}

    @property
    def notices(self) -> list[str]:
        found, given = self._framework.notices(), self.parameters
        if self.data.with_gaps and self._imputes:
            counts = ", ".join(f"{n:,} of {what}" for what, n in missing_counts(self.data.with_gaps).items())
            found.append(
                f"The overall estimates impute missing values ({counts}), taking them to be missing at random given "
                "the others. All other results leave out incomplete rows, and keep a woman's values level before her "
                "first survey and after her last."
            )
        elif self.data.with_gaps:
            found.append("Missing values are not imputed: that needs both imputations and refits above 0.")
        if given.refits and not self.finished:
            found.append(
                "Until the run ends, intervals cover simulation noise only, and can show a false effect."
            )
        elif not (given.refits or given.bootstrap):
            found.append(
                "The intervals cover simulation noise only, and can show a false effect. "
                "Set refits to 20 to add the uncertainty of the fit."
            )
        return found

    @property
    def overall_note(self) -> str:
        """What the overall intervals cover."""
        given = self.parameters
        missing = f", missing values ({given.imputations} imputations)" * self._imputes
        return f"the fit ({given.refits} resamples of the data){missing} and simulation noise"

    def results(self) -> pd.DataFrame:
        """A row for each instantiation and scenario: neither, mating, fertility or both."""
        return pd.DataFrame(self._rows)

    def comparisons(self) -> pd.DataFrame:
        """The five comparisons by four measures. Overall and bootstrap columns are added once the run has finished."""
        table = compare_scenarios(self.results())
        if self.parameters.bootstrap and self.finished:
            table = with_bootstrap(table, self._resampled_comparisons)
        if self.data.truth:
            keys = zip(
                table["comparison"].map(lambda name: COMPARISONS[name][0]), table["measure"], strict=True
            )
            table["true"] = [self.data.truth.get(key, np.nan) for key in keys]
        return table.join(self._overall.comparisons) if self._has_overall else table

    def coefficients(self) -> pd.DataFrame:
        """m1 and m1*. Age enters as (age - 27) / 10, BMI as (BMI - 25) / 10, and children so far as halves."""
        table = self._framework.coefficients()
        return table.join(self._overall.coefficients) if self._has_overall and self._imputes else table

    def birth_chances(self) -> pd.DataFrame:
        """m1's chance of any birth in a year, by age and history, at BMI 25 with the lesser education."""
        panel, rates = self.data.panel, self._framework.rates[1]
        incomes = {"low": 0, "high": 1e9} if "income" in rates.covariates.levels else {"any": 0}
        ages = np.arange(panel["age"].min(), panel["age"].max() + 1)
        tables = []
        for (income, amount), (history, (before, last_year)) in itertools.product(
            incomes.items(), _HISTORIES.items()
        ):
            woman = {
                "bmi": 25,
                "education": -1,
                "income": amount,
                "children_before": before,
                "born_last_year": last_year,
            }
            rows = pd.DataFrame(
                {"age": ages, **woman, "ethnicity": rates.covariates.levels.get("ethnicity", [""])[0]}
            )
            chance = -np.expm1(-np.exp(np.minimum(rates.log_rate(rows), 30)))
            tables.append(pd.DataFrame({"income": income, "history": history, "age": ages, "chance": chance}))
        return pd.concat(tables, ignore_index=True)

    def printed_tables(self) -> dict[str, pd.DataFrame]:
        table, count = self.comparisons(), self.current_step + 1
        overall = [name for name in table.columns if name.startswith("overall_")]
        if not overall:
            return {f"Effects on the children's BMI ({count} instantiations, 95% intervals)": table}
        first = table.filter(["comparison", "measure", *overall, "true"])
        return {
            f"Effects on the children's BMI. The 95% intervals cover {self.overall_note}": first,
            f"As in the paper: low and high cover only the noise of {count} instantiations, and can show a false "
            "effect": table.drop(columns=overall),
        }

    def ending_now(self) -> dict[str, Any]:
        return {"instantiations": self.current_step + 1}

    def _instantiate(self) -> None:
        rows = self._framework.instantiate(stream(self.run_seed, "instantiation", self.current_step))
        self._rows += [{"instantiation": self.current_step + 1, **row} for row in rows]
        self._end_step()

    @property
    def _has_overall(self) -> bool:
        """Refitting is too slow to do whenever a run starts, as it does on the page at every change."""
        return bool(self.parameters.refits) and self.finished

    @property
    def _imputes(self) -> bool:
        return bool(self.data.with_gaps and self.parameters.imputations and self.parameters.refits)

    @functools.cached_property
    def _overall(self) -> Overall:
        given, seed, gaps = self.parameters, self.run_seed, self.data.with_gaps
        logging.getLogger("kinweight").warning("Refitting, for intervals that cover %s.", self.overall_note)
        table = compare_scenarios(self.results())
        if not (gaps and self._imputes):
            return of_complete_data(self._framework, table, given.refits, seed)
        copies = (imputed(gaps, stream(seed, "imputation", k)) for k in range(given.imputations))
        return of_imputed_data(self._framework, table, copies, given.imputations, given.refits, seed)

    @functools.cached_property
    def _resampled_comparisons(self) -> list[pd.DataFrame]:
        logging.getLogger("kinweight").warning(
            "Refitting to %d resamples of the data.", self.parameters.bootstrap
        )
        tables = []
        for resample in range(self.parameters.bootstrap):
            rng = stream(self.run_seed, "bootstrap", resample)
            framework = self._framework.resampled(rng)
            rows = [row for _ in range(_INSTANTIATIONS_PER_RESAMPLE) for row in framework.instantiate(rng)]
            tables.append(compare_scenarios(pd.DataFrame(rows)))
        return tables
