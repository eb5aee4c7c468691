"""The inputs of the births model, for use from Python."""

from collections.abc import Mapping
from os import PathLike

from kinweight.batch.data.surveys.model_files import read_one_file
from kinweight.model.births.inputs import BirthData
from kinweight.model.births.reading import read_birth_data


def load_birth_data(
    panel: str | PathLike[str],
    families: str | PathLike[str],
    men: str | PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> BirthData:
    """Read a panel of women, a table of families and optionally a pool of men, for `BirthsModel(data=...)`."""
    return read_birth_data(read_one_file, panel, families, men, columns)
