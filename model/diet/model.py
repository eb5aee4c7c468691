"""One gene, diet and obesity, after Hong and colleagues (2015)."""

import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import pandas as pd

from kinweight.agents.arrays import Floats
from kinweight.model.diet.equations import diet_system
from kinweight.model.diet.equilibria import find_equilibria
from kinweight.model.diet.parameters import COMPARTMENTS, DietParameters
from kinweight.model.shared.equations import ByYear, Flows, allele_frequency

# Growth by a factor of 1e100. Much beyond that, a figure's axis overflows.
_LARGEST_LOG = 230


class DietModel(ByYear[DietParameters]):
    """Shares by diet, obesity and genotype, by year. Keywords are `DietParameters`."""

    name = "diet"
    parameter_class = DietParameters
    table_names = ("equilibria",)
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "Case 1: genes, fixed births": {},
        "Case 2: genes, with selection": {"case": 2},
        "Case 3: social influence, fixed births": {"case": 3},
        "Case 4: social influence, with selection": {"case": 4},
        "Full model (our rates)": {"case": "full"},
    }

    @classmethod
    def clock(cls, parameters: DietParameters) -> range:
        return range(parameters.years + 1)

    @classmethod
    def kind_of_results(cls, parameters: DietParameters) -> str:
        return str(parameters.compartments)

    @property
    def notices(self) -> list[str]:
        if math.isnan(self._rows[-1]["population"]):
            return [
                "The population grew too large to write down; its later cells are empty. Shares are unaffected."
            ]
        return ["The population fell below one person; shares still follow the equations."] * (
            self._rows[-1]["population"] < 1
        )

    def equilibria(self) -> pd.DataFrame:
        """The equilibria of the shares, with their eigenvalues, stability and rate of population growth."""
        return self._equilibria.copy()

    def printed_tables(self) -> dict[str, pd.DataFrame]:
        shown = ["stability", "obesity", "allele_frequency", "growth_rate", "eigenvalue_1"]
        return {"Equilibria": self.equilibria()[shown]}

    @functools.cached_property
    def _equilibria(self) -> pd.DataFrame:
        return find_equilibria(self.parameters)

    def _system(self) -> tuple[Flows, Floats]:
        self._columns = {COMPARTMENTS[k]: k for k in self.parameters.compartments}
        return diet_system(self.parameters)

    def _describe(self, shares: Floats, log_growth: float) -> dict[str, float]:
        return {
            "obesity": shares[6:].sum(),
            **{name: shares[k] for name, k in self._columns.items()},
            "allele_frequency": allele_frequency(shares.reshape(3, 3).sum(axis=0)),
            "population": sum(self.parameters.start_counts) * math.exp(log_growth)
            if log_growth < _LARGEST_LOG
            else math.nan,
        }
