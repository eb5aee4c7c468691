"""Fit a country once, and keep its scenario."""

import contextlib
import hashlib
import logging
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from kinweight.batch.countries.downloading import BadDownloadError, fetch
from kinweight.batch.countries.names import numbers
from kinweight.batch.countries.sources import (
    UN_CREDIT,
    UN_FILES,
    WHO_CREDIT,
    WHO_FILE,
    cache_folder,
    kept_path,
)
from kinweight.batch.countries.tables import un_tables, who_table
from kinweight.batch.data.reading.countries import everyday_name
from kinweight.batch.files.output import whole_file, writing_to
from kinweight.batch.fitting.life_course import fit_prevalence
from kinweight.batch.scenarios.scenario import Scenario
from kinweight.model.shared.errors import AssumptionWarning, InputError

WAIT_SECONDS = 900.0
_PEOPLE, _PEOPLE_IN_A_DRAW = 100_000, 10_000
log = logging.getLogger("kinweight")


def make_country(code: str) -> None:
    """Write its scenario, unless another run has done so meanwhile."""
    with _held():
        if not kept_path(code).is_file():
            fetch([*UN_FILES.values(), WHO_FILE], who_table)
            _write(code)


def refresh(codes: list[str]) -> None:
    """Fetch WHO's figures anew, and fit these countries again. What is kept stays until its successor is whole."""
    with _held():
        fetch([*UN_FILES.values(), WHO_FILE], who_table, again=[WHO_FILE])
        for code in codes:
            _write(code)


def countries_with_obesity() -> list[str] | None:
    """None until WHO's table has been downloaded."""
    try:
        held = set(who_table(WHO_FILE.path)["number"])
    except (OSError, BadDownloadError):
        return None
    return [code for code, number in numbers().items() if number in held]


@contextlib.contextmanager
def _held() -> Iterator[None]:
    with writing_to(cache_folder()):
        cache_folder().mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(cache_folder() / "lock", timeout=WAIT_SECONDS):
                yield
        except Timeout:
            raise InputError(
                f"{cache_folder()} is in use by another Kinweight command that is still running."
            ) from None


def _write(code: str) -> None:
    log.warning("Fitting %s, which is needed only once.", everyday_name(code))
    scenario, path = fitted_country(code), kept_path(code)
    path.parent.mkdir(exist_ok=True)
    with whole_file(path) as partial:
        partial.write_text(scenario.to_toml(), encoding="utf-8")


def fitted_country(code: str) -> Scenario:
    name, obesity = everyday_name(code), who_table(WHO_FILE.path)
    obesity, tables = obesity[obesity["number"] == numbers()[code]], un_tables(numbers()[code])
    for lacking, publisher in (
        (obesity.empty, "WHO has no figures of obesity"),
        (tables["population"].empty, "The UN has no tables"),
    ):
        if lacking:
            raise InputError(
                f"{publisher} for {name}. `kinweight countries` lists those that run, and `kinweight fit` takes "
                "your own data."
            )
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        # They go into the scenario, which repeats them whenever it is used.
        warnings.simplefilter("ignore", AssumptionWarning)
        for kind, table in tables.items():
            table.to_csv(Path(folder, f"{kind}.csv"), index=False)
        obesity.drop(columns="number").to_csv(Path(folder, "who.csv"), index=False)
        files = {"age_structure": "population", "life_table": "mortality", "fertility": "fertility"}
        demography = {kind: str(Path(folder, f"{file}.csv")) for kind, file in files.items()}
        fitted = fit_prevalence(
            Path(folder, "who.csv"), demography=demography | {"projection": True}
        ).scenario
    day = datetime.fromtimestamp(WHO_FILE.path.stat().st_mtime, UTC).date()
    checksum = hashlib.sha256(WHO_FILE.path.read_bytes()).hexdigest()
    years = f"{obesity['year'].min()}-{obesity['year'].max()}"
    projection = {
        "country": name,
        "source": f"Data: WHO {years}, as of {day}; UN World Population Prospects 2024.",
    }
    scenario = fitted.with_parameters(
        population=_PEOPLE, projection=fitted.parameters["projection"] | projection
    )
    origin = (
        f"It is fitted to {WHO_CREDIT} for {years}, downloaded on {day} with the SHA-256 {checksum}, "
        f"and to {UN_CREDIT}."
    )
    return replace(
        scenario, name=name, draw_population=_PEOPLE_IN_A_DRAW, assumptions=[origin, *scenario.assumptions]
    )
