"""Turn files from the browser into a scenario, with the commands' own readers and messages."""

import logging
import os
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from kinweight.batch.data.reading.table import Reading
from kinweight.batch.files.documents import read_document
from kinweight.batch.files.values import parse_value, split_settings
from kinweight.batch.fitting.life_course import SurveyFit, fit_any
from kinweight.batch.scenarios.loading import built_in_names, scenario_from
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.shared.errors import AssumptionWarning, InputError, shown, within

MOST_UPLOAD_BYTES = 50_000_000
UPLOAD_LIMIT = f"up to {MOST_UPLOAD_BYTES // 10**6} MB"
# Warnings are caught for the whole process, so two tabs would get each other's.
_READING = threading.Lock()


@dataclass(frozen=True)
class Upload:
    name: str
    size: int
    """As the browser states it. It sends no `data` of a file that is too large."""
    data: bytes


@dataclass(frozen=True, eq=False)
class Loaded:
    """A scenario of the user's, under the name of its file."""

    name: str
    scenario: Scenario
    notes: list[str] = field(default_factory=list)
    fit: SurveyFit | None = None


def uploaded_scenario(upload: Upload) -> Loaded:
    with _on_disk([upload]) as ((path,), notes), within(path):
        scenario = _self_contained(read_document(path), path)
    return Loaded(path.name, scenario, notes)


def uploaded_fit(uploads: Sequence[Upload], country: str = "", year: str = "", columns: str = "") -> Loaded:
    """As `kinweight fit`, with what was typed for --country, --start-year and --column."""
    start_year = parse_value(year) if year.strip() else None
    if start_year is not None and type(start_year) is not int:
        raise InputError(f"--start-year cannot be {shown(year)}. Allowed: a whole number.")
    with within("--column"):
        reading = Reading(split_settings([part.strip() for part in columns.split(",") if part.strip()]))
    with _on_disk(uploads) as (paths, notes):
        fit = fit_any(paths, reading, start_year=start_year, country=country.strip())
        folder = paths[0].parent
        for lines in (fit.account, fit.assumed):
            lines[:] = [_without(folder, line) for line in lines]
    return Loaded(", ".join(path.name for path in paths), fit.scenario, notes, fit)


def _self_contained(document: dict[str, Any], path: Path) -> Scenario:
    """An upload holds values only: whatever in it would open another file is refused before that is opened."""
    named = ["base"] if "base" in document and document["base"] not in built_in_names() else []
    named += ["[demography]"] if "demography" in document else []
    health = document.get("health")
    named += ["the prevalence in [health]"] if isinstance(health, dict) and "prevalence" in health else []
    if not named:
        scenario = scenario_from(document, path)
        # A model's own files are not opened until it is built.
        named = [
            name
            for name in scenario.model_class.parameter_class.file_parameters
            if scenario.parameters.get(name)
        ]
    if named:
        raise InputError(
            f"{named[0]} names another file, which an uploaded scenario cannot read. "
            f"Start the page with `kinweight app {path.name}` instead."
        )
    return scenario


@contextmanager
def _on_disk(uploads: Sequence[Upload]) -> Iterator[tuple[list[Path], list[str]]]:
    """The files in a folder of their own, which no message names; and afterwards, what was noted in reading them."""
    if sum(max(upload.size, len(upload.data)) for upload in uploads) > MOST_UPLOAD_BYTES:
        raise InputError(
            f"{', '.join(upload.name for upload in uploads)}: too large for the page. Allowed: {UPLOAD_LIMIT} "
            "in all. The commands take more."
        )
    notes: list[str] = []
    with _READING, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            with _noting(lambda note: notes.append(_without(folder, note))):
                yield [_written(upload, folder) for upload in uploads], notes
        except InputError as error:
            raise InputError(_without(folder, str(error))) from None


def _written(upload: Upload, folder: Path) -> Path:
    # A Windows path is split at either kind of slash.
    path = folder / PureWindowsPath(upload.name).name
    try:
        with path.open("xb") as file:
            file.write(upload.data)
    except (OSError, ValueError):
        raise InputError(f"{shown(upload.name)} cannot be stored under that name. Rename it.") from None
    return path


def _without(folder: Path, message: str) -> str:
    return message.replace(f"{folder}{os.sep}", "")


@contextmanager
def _noting(note: Callable[[str], None]) -> Iterator[None]:
    """Pass on what the commands would print as notes."""
    thread, log = threading.get_ident(), logging.getLogger("kinweight")

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            note(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AssumptionWarning)
            yield
    finally:
        log.removeFilter(keep)
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is AssumptionWarning):
        note(message)
