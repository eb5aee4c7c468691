"""Whether the runs in a folder belong to a sweep: they are kept, replaced, or the folder is refused."""

import hashlib
import json
import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from kinweight.batch.files.output import DEFAULT_PARENT, OutputFolder, remove
from kinweight.batch.files.text import file_digest
from kinweight.batch.running.run_folder import run_files
from kinweight.batch.sweeps import store
from kinweight.batch.sweeps.fingerprints import code_digest, model_digest
from kinweight.batch.sweeps.spec import Sweep
from kinweight.model.shared.errors import InputError, assume

_WAYS_OUT = "Choose another --out, or add --force to start afresh."


@dataclass(frozen=True)
class Inputs:
    """What decides a sweep's runs besides its settings."""

    own_code: str | None
    """The names of the user's class and function."""
    contents: dict[str, str | None]
    """The digests of that code and of each data file."""

    @classmethod
    def of(cls, sweep: Sweep, *own_code: object) -> Self:
        code = [item for item in own_code if item is not None]
        files = {
            values[name]
            for values in (sweep.scenario.parameters, *sweep.points)
            for name in sweep.scenario.model_class.parameter_class.file_parameters
            if values.get(name)
        }
        contents = {path: file_digest(Path(path)) for path in sorted(files)}
        contents |= {"your code": code_digest(*code)} if code else {}
        return cls(" ".join(getattr(item, "__qualname__", "unnamed") for item in code) or None, contents)


def default_folder(sweep: Sweep, inputs: Inputs) -> Path:
    """The same sweep always gets the same folder, so that the same command carries on."""
    identity = _identity(sweep, inputs.own_code) + "".join(map(str, inputs.contents.values()))
    return DEFAULT_PARENT / f"sweep-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"


def claim(folder: OutputFolder, sweep: Sweep, inputs: Inputs, force: bool) -> dict[str, Any]:
    """Make the folder this sweep's, and return the record of how its runs are made."""
    path = folder.path
    stored, record = _held(path, force)
    same = stored is not None and _identity(stored, record.get("own_code")) == _identity(
        sweep, inputs.own_code
    )
    if stored is None or not same:
        names = (store.RECORD, store.RESULTS, store.RUNS, *run_files())
        if not force and (folder.existing() or any((path / name).exists() for name in names)):
            raise InputError(f"{path}: holds a different sweep or other results. {_WAYS_OUT}")
        return _start_afresh(folder, sweep, inputs)
    same_analysis = (stored.analysis, stored.scenario.name) == (sweep.analysis, sweep.scenario.name)
    if force and (same_analysis or not _surely_current(path, record, inputs)):
        return _start_afresh(folder, sweep, inputs)
    _check_contents(path, record, inputs)
    if not same_analysis and folder.existing() and not force:
        raise InputError(f"{path}: holds another analysis of these runs. --force replaces it.")
    if record["versions"].get("numpy") != np.__version__ and not store.is_merged(sweep, path):
        logging.getLogger("kinweight").warning(
            "%s was begun with another numpy, which may draw other numbers.", path
        )
    vars(sweep)["points"] = stored.points
    if not same_analysis:
        folder.finish()
        kept = (*_origin(inputs), "format_version")
        store.write_record(sweep, {name: record[name] for name in kept if name in record}, path)
    return record


def _held(path: Path, force: bool) -> tuple[Sweep | None, dict[str, Any]]:
    try:
        return store.read_record(path) if (path / store.RECORD).exists() else (None, {})
    except InputError as error:
        if force:
            return None, {}
        raise InputError(f"{error} {_WAYS_OUT}") from None


def _check_contents(path: Path, record: dict[str, Any], inputs: Inputs) -> None:
    if "contents" in record:
        for name, digest in inputs.contents.items():
            if record["contents"].get(name) != digest:
                raise InputError(f"{path}: {name} has changed since these runs were made. {_WAYS_OUT}")
    elif inputs.contents:
        assume(
            f"{path} does not record the content of {', '.join(inputs.contents)}, "
            "which is taken to be unchanged. --force starts afresh."
        )
    if _other_rules(record):
        assume(
            f"{path} holds runs of another version of Kinweight's models, which are kept. --force starts afresh."
        )


def _surely_current(path: Path, record: dict[str, Any], inputs: Inputs) -> bool:
    """Whether to run again would give the same. Users' code may read anything, so with it nobody knows."""
    return (
        inputs.own_code is None
        and record.get("contents", {}) == inputs.contents
        and not _other_rules(record)
        and store.is_intact(path)
    )


def _other_rules(record: dict[str, Any]) -> bool:
    return bool(record.get("model_code", model_digest()) != model_digest())


def _start_afresh(folder: OutputFolder, sweep: Sweep, inputs: Inputs) -> dict[str, Any]:
    for name in (store.RUNS, store.RESULTS, store.RECORD):
        remove(folder.path / name)
    folder.finish()
    store.write_record(sweep, _origin(inputs), folder.path)
    return _origin(inputs)


def _origin(inputs: Inputs) -> dict[str, Any]:
    return {**asdict(inputs), "model_code": model_digest(), "shared_draws": True}


def _identity(sweep: Sweep, own_code: str | None) -> str:
    """The settings that decide the runs. The title does not, nor the analysis unless the runs store its outcome."""
    scenario = sweep.scenario
    design = [
        sweep.design if sweep.is_sampled else "grid",
        sweep.samples,
        list(sweep.vary.items()),
        sweep.settings,
    ]
    fixed = [scenario.model, scenario.seed, scenario.replicates, scenario.checked_parameters().changed()]
    selection = sweep.question.selection
    stored_outcome = [[selection.ages, selection.sex, sweep.question.outcome]] if selection else []
    stored_outcome += [[selection.group]] if selection and selection.group != "all" else []
    stored_outcome += [[sweep.question.outcome]] * sweep.measures_just_before
    fixed += [scenario.uncertain] if scenario.uncertain else []
    return json.dumps([fixed, design, own_code, *stored_outcome], sort_keys=True)
