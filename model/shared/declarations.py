"""Declare a parameter once. Checks, scenario files, controls and the docs all read the declaration."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self, TypedDict, Unpack, get_args

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from kinweight.model.shared.errors import InputError, did_you_mean, shown, unknown_name

Kind = Literal["number", "integer", "flag", "choice", "other"]


@dataclass(frozen=True)
class Declaration:
    """All that is known about one parameter."""

    kind: Kind
    default: Any
    allowed: str
    meaning: str
    group: str = ""
    source: str = ""
    symbol: str = ""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    fixed_at_start: bool = False
    name: str = ""


class Description(TypedDict, total=False):
    """The descriptive keywords that every kind of declaration takes."""

    group: str
    source: str
    symbol: str
    unit: str
    fixed_at_start: bool


REQUIRED: Any = ...


def _field(declaration: Declaration, **constraints: Any) -> Any:
    field = Field(declaration.default, description=declaration.meaning, **constraints)
    field.metadata.append(declaration)
    return field


def number(default: float, low: float, high: float, meaning: str, **about: Unpack[Description]) -> Any:
    """A real number in a closed range."""
    allowed = f"a number from {low:g} to {high:g}"
    return _field(
        Declaration("number", default, allowed, meaning, low=low, high=high, **about), ge=low, le=high
    )


def integer(default: int, low: int, high: int, meaning: str, **about: Unpack[Description]) -> Any:
    """A whole number in a closed range."""
    allowed = (
        f"a whole number from {low:,} to {high:,}"
        if high >= 10_000
        else f"a whole number from {low} to {high}"
    )
    return _field(
        Declaration("integer", default, allowed, meaning, low=low, high=high, **about), ge=low, le=high
    )


def flag(default: bool, meaning: str, **about: Unpack[Description]) -> Any:
    """On or off."""
    return _field(Declaration("flag", default, "true or false", meaning, **about))


def choice(default: str, meaning: str, **about: Unpack[Description]) -> Any:
    """One of the words in the field's `Literal` type."""
    return _field(Declaration("choice", default, "", meaning, **about))


def other(default: Any, allowed: str, meaning: str, **about: Unpack[Description]) -> Any:
    """A value whose type carries its own check, such as a table."""
    return _field(Declaration("other", default, allowed, meaning, **about))


class Declared(BaseModel):
    """A frozen set of declared values. Build one with `checked`."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    file_parameters: ClassVar[tuple[str, ...]] = ()
    """Those that hold the path of a data file."""

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """Every declaration by name, in the order of the class."""
        if cls not in _DECLARATIONS:
            _DECLARATIONS[cls] = {
                name: _completed(name, field.annotation, field.metadata)
                for name, field in cls.model_fields.items()
            }
        return dict(_DECLARATIONS[cls])

    @classmethod
    def checked(cls, values: Mapping[str, Any], noun: str = "parameter", is_part: bool = False) -> Self:
        """Validate values, raising one `InputError` that says what is wrong and what is allowed.

        With `is_part` they are to be laid over others, so the defaults of the rest say nothing.
        """
        declarations = cls.declarations()
        for name in values:
            if name not in declarations:
                raise InputError(_unknown(noun, name, declarations))
        try:
            return cls.model_validate(dict(values), context=is_part or None)
        except ValidationError as error:
            raise InputError(_explained(error, values, declarations)) from None

    def plain(self) -> dict[str, Any]:
        """Every value, in the types that JSON and TOML hold."""
        return self.model_dump(mode="json", exclude_none=True)

    def changed(self) -> dict[str, Any]:
        """Like `plain`, but only what differs from the defaults."""
        return self.model_dump(mode="json", exclude_none=True, exclude_defaults=True)

    def replaced(self, **changes: Any) -> Self:
        """A checked copy with some values replaced."""
        return self.checked({**dict(self), **changes})

    @model_validator(mode="before")
    @classmethod
    def _accept_numpy_and_whole_floats(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        whole = {name for name, declaration in cls.declarations().items() if declaration.kind == "integer"}
        plain = {name: plain_python(value) for name, value in values.items()}
        return {name: as_whole(value) if name in whole else value for name, value in plain.items()}


_DECLARATIONS: dict[type[Declared], dict[str, Declaration]] = {}


def plain_python(value: Any) -> Any:
    """numpy and pandas values as the built-in types that strict checks expect."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value.to_dict() if isinstance(value, pd.Series) else value


def as_whole(value: Any) -> Any:
    """1e4 means 10,000. Anything else is left for the check to judge."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _completed(name: str, annotation: Any, metadata: list[Any]) -> Declaration:
    declaration = next(item for item in metadata if isinstance(item, Declaration))
    for item in metadata:
        if bounds := getattr(getattr(item, "func", None), "bounds", None):
            declaration = replace(declaration, low=bounds[0], high=bounds[1])
    if declaration.kind != "choice":
        return replace(declaration, name=name)
    choices = get_args(annotation)
    return replace(declaration, name=name, choices=choices, allowed="one of " + ", ".join(choices))


def _unknown(noun: str, name: str, declarations: dict[str, Declaration]) -> str:
    for declaration in declarations.values():
        if declaration.symbol and declaration.symbol == name:
            return f"unknown {noun} {shown(name)}. Did you mean '{declaration.name}'?"
    return unknown_name(noun, name, declarations)


def _explained(
    error: ValidationError, values: Mapping[str, Any], declarations: dict[str, Declaration]
) -> str:
    problem = error.errors()[0]
    reason = problem.get("ctx", {}).get("error")
    if not problem["loc"]:
        return str(reason)
    declaration = declarations[str(problem["loc"][0])]
    if problem["type"] == "missing":
        return f"{declaration.name} is missing. Allowed: {declaration.allowed}."
    if reason is not None and str(reason):
        return f"{declaration.name}: {reason}"
    value = values[declaration.name]
    hint = did_you_mean(value, declaration.choices)
    if isinstance(value, str) and isinstance(declaration.default, str) and not hint:
        hint = did_you_mean(value, [declaration.default])
    return f"{declaration.name} cannot be {shown(plain_python(value))}. Allowed: {declaration.allowed}.{hint}"
