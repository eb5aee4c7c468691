"""What the two models of discrete generations have in common."""

import math
from typing import Any, TypeVar

from kinweight.model.generations.parameters import PRESETS, GenerationsParameters
from kinweight.model.shared.simulation import Layout, RowPerStep

P = TypeVar("P", bound=GenerationsParameters)


class ByGeneration(RowPerStep[P]):
    """A step is a generation; step 0 is generation 1, the founders."""

    layout = Layout(time="generation", keys=("generation",), headline="Obesity")
    presets = PRESETS

    @classmethod
    def clock(cls, parameters: P) -> range:
        return range(1, parameters.generations + 1)

    @classmethod
    def kind_of_results(cls, parameters: P) -> str:
        return parameters.inheritance

    @property
    def generation(self) -> int:
        return self.current_step + 1

    @property
    def notices(self) -> list[str]:
        empty = [row["generation"] for row in self._rows if math.isnan(row["obesity"])]
        return (
            [f"The population died out by generation {empty[0]}; later statistics are empty."]
            if empty
            else []
        )

    def ending_now(self) -> dict[str, Any]:
        return {"generations": self.generation}
