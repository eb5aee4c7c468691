"""An independent copy of a model, with whatever a subclass or a user has added to it."""

from copy import deepcopy
from dataclasses import is_dataclass
from types import CellType, FunctionType
from typing import Any, TypeVar

import mesa

from kinweight.agents.person import collector_paused
from kinweight.model.shared.errors import InputError

M = TypeVar("M", bound=mesa.Model)


def copy_model(model: M) -> M:
    """A deep copy. No constructor runs, so nothing is drawn, reset or removed a second time."""
    # Agents are made empty and filled one by one, or a long chain of friends would overflow the stack.
    originals = [model, *model.agents]
    copies: dict[int, Any] = {id(original): object.__new__(type(original)) for original in originals}
    with collector_paused():
        for original in originals:
            state = original.__getstate__()
            attributes, slots = state if isinstance(state, tuple) else (state, {})
            _fill(
                copies[id(original)], _copied(original, attributes, copies), _copied(original, slots, copies)
            )
    twin: M = copies[id(model)]
    collector = twin.datacollector
    wrappers = [vars(each) for each in collector.agent_reporters.values() if is_dataclass(each)]
    for table in (vars(twin), collector.model_reporters, collector.agent_reporters, *wrappers):
        table.update({name: _rebound(f, copies) for name, f in table.items() if isinstance(f, FunctionType)})
    return twin


def _copied(owner: object, attributes: dict[str, Any], copies: dict[int, Any]) -> dict[str, Any]:
    copied = {}
    for name, value in attributes.items():
        try:
            copied[name] = deepcopy(value, copies)
        except TypeError as error:
            raise InputError(
                f"{type(owner).__name__}.{name} cannot be copied ({error}). Keep it outside the model."
            ) from None
    return copied


def _fill(empty: Any, attributes: dict[str, Any], slots: dict[str, Any]) -> None:
    getattr(empty, "__setstate__", vars(empty).update)(attributes)
    for name, value in slots.items():
        setattr(empty, name, value)


def _rebound(function: FunctionType, copies: dict[int, Any]) -> FunctionType:
    """deepcopy shares functions, so a reporter such as `lambda _: self.tax` would go on reading the original."""
    if not function.__closure__:
        return function
    cells = tuple(_rebound_cell(cell, copies) for cell in function.__closure__)
    twin = FunctionType(
        function.__code__, function.__globals__, function.__name__, function.__defaults__, cells
    )
    twin.__kwdefaults__ = function.__kwdefaults__
    vars(twin).update(vars(function))
    return twin


def _rebound_cell(cell: CellType, copies: dict[int, Any]) -> CellType:
    try:
        return CellType(copies[id(cell.cell_contents)])
    except (KeyError, ValueError):  # Not part of the model, or not yet assigned.
        return cell
