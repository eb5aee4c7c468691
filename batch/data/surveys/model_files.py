"""Read the data files that a model's parameters name."""

from __future__ import annotations

import functools
import json
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kinweight.batch.data.reading.table import Reading
from kinweight.batch.data.surveys.people import read_people
from kinweight.batch.files.text import file_digest
from kinweight.model.shared.people import People

if TYPE_CHECKING:
    from kinweight.model.shared.simulation import Simulation


def file_options(model: type[Simulation[Any]], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The constructor's options for a scenario that names files. They are read once, until they change."""
    paths = [Path(parameters[name]) for name in model.parameter_class.file_parameters if parameters.get(name)]
    if not paths:
        return {}
    wanted = json.dumps(
        {
            name: parameters[name]
            for name in (*model.parameter_class.file_parameters, "columns")
            if name in parameters
        }
    )
    return _cached(model.read_files, wanted, tuple(map(file_digest, paths)))


@functools.lru_cache(maxsize=2)
def _cached(read_files: Any, wanted: str, _contents: tuple[str | None, ...]) -> dict[str, Any]:
    return dict(read_files(json.loads(wanted), read_one_file))


def read_one_file(
    path: str | PathLike[str], needed: Sequence[str], optional: Sequence[str], columns: Mapping[str, str]
) -> People:
    return read_people([path], needed, optional, Reading(columns))
