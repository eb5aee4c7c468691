"""Parameters that are known only as a distribution: the [uncertain] table of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from kinweight.agents.arrays import Floats
from kinweight.batch.scenarios.listed import DEFAULTS, KEY, OF_INTERVENTION, distance, doubts_of, name_of
from kinweight.model.life_course.interventions.entry import Intervention
from kinweight.model.shared.declarations import Declaration, plain_python
from kinweight.model.shared.errors import InputError, check_names, shown, within
from kinweight.model.shared.streams import stream

KINDS = ("uniform", "normal", "draws")
_FORMS = "{ uniform = [low, high] }, { normal = [mean, sd] } or { draws = [...] }"


@dataclass(frozen=True)
class Distribution:
    """A normal one is cut to the parameter's range. Listed draws with the same `source` go together, in order."""

    name: str
    kind: str
    values: list[Any]
    source: str
    declaration: Declaration
    own_key: str = ""

    @property
    def key(self) -> str:
        """Distributions with the same key take the same random number."""
        return self.own_key or (f"draws of {self.source}" if self.kind == "draws" else self.name)

    @property
    def written(self) -> dict[str, Any]:
        """As a scenario holds it."""
        words = {"source": self.source, KEY: self.own_key}
        return {self.kind: self.values} | {name: text for name, text in words.items() if text}

    @property
    def about(self) -> str:
        return self.source or ("the intervention" if OF_INTERVENTION.fullmatch(self.name) else self.name)

    @property
    def is_numeric(self) -> bool:
        return all(map(_is_number, self.values))

    @property
    def centre(self) -> Any:
        if self.kind == "draws":
            return sorted(self.values)[len(self.values) // 2] if self.is_numeric else self.values[0]
        return self.plain(self.values[0] if self.kind == "normal" else self.quantile(np.array(0.5)))

    def plain(self, number: Any) -> Any:
        return round(float(number)) if self.declaration.kind == "integer" else float(number)

    def quantile(self, levels: Floats) -> Floats:
        if self.kind == "draws":
            return np.asarray(
                np.array(self.values, dtype=np.float64)[(levels * len(self.values)).astype(int)]
            )
        first, second = self.values
        if self.kind == "uniform":
            return np.asarray(first + levels * (second - first))
        bounds = np.array([self.declaration.low, self.declaration.high], dtype=np.float64)
        low, high = ndtr((bounds - first) / max(second, 1e-300))
        return np.asarray(
            np.clip(first + second * ndtri(np.clip(low + levels * (high - low), 1e-12, 1 - 1e-12)), *bounds)
        )

    def draw(self, seed: int, replicate: int) -> Any:
        """Listed draws are used up in a random order before any comes again."""
        if self.kind != "draws":
            return self.plain(
                self.quantile(np.array(stream(seed, f"uncertain {self.key}", replicate).random()))
            )
        turn, place = divmod(replicate, len(self.values))
        return self.values[stream(seed, f"uncertain {self.key}", turn).permutation(len(self.values))[place]]


def distributions(
    uncertain: Mapping[str, Any], declarations: Mapping[str, Declaration]
) -> list[Distribution]:
    found = []
    for name, entry in uncertain.items():
        of_intervention = OF_INTERVENTION.fullmatch(name)
        known = Intervention.declarations() if of_intervention else declarations
        field = of_intervention[2] if of_intervention else name
        check_names("parameter", [field], known)
        with within(name):
            found.append(_checked(name, entry, known[field]))
    lengths: dict[str, Distribution] = {}
    for each in (each for each in found if each.kind == "draws"):
        if len((first := lengths.setdefault(each.key, each)).values) != len(each.values):
            raise InputError(
                f"{first.name} and {each.name} have different numbers of draws. Lists that are not joint need "
                'a source of their own: { draws = [...], source = "..." }.'
            )
    return found


def _checked(name: str, entry: Any, declaration: Declaration) -> Distribution:
    kinds = [kind for kind in KINDS if kind in entry] if isinstance(entry, Mapping) else []
    if isinstance(entry, Mapping):
        check_names("distribution", entry, (*KINDS, "source", KEY))
    values = plain_python(entry[kinds[0]]) if len(kinds) == 1 else None
    source, key = (entry.get(word, "") if values else "" for word in ("source", KEY))
    if not (isinstance(values, list | tuple) and values and isinstance(source, str) and isinstance(key, str)):
        raise InputError(f"it cannot be {shown(entry)}. Allowed: {_FORMS}.")
    found = Distribution(name, kinds[0], list(map(plain_python, values)), source, declaration, key)
    low, high = declaration.low, declaration.high
    if found.kind != "draws":
        if low is None or high is None:
            raise InputError("it is no number, so it can only take { draws = [...] }.")
        if (
            len(values) != 2
            or not found.is_numeric
            or values[1] < (values[0] if found.kind == "uniform" else 0)
        ):
            raise InputError(f"it cannot be {shown(entry)}. Allowed: {_FORMS}.")
    for value in found.values[: 1 if found.kind == "normal" else None]:
        if low is not None and high is not None and _is_number(value) and not low <= value <= high:
            raise InputError(f"{value:g} is outside its range, {low:g} to {high:g}.")
    return found


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and bool(np.isfinite(value))


def separated(parameters: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters less any distributions that stand in their interventions, and those by name."""
    entries, uncertain = parameters.get("interventions"), dict[str, Any]()
    if not isinstance(entries, list | tuple):
        return dict(parameters), {}
    plain = []
    for position, entry in enumerate(entries):
        if isinstance(entry, Mapping):
            doubtful = {
                field: value
                for field, value in entry.items()
                if isinstance(value, Mapping) and field != "parameters"
            }
            uncertain |= {name_of(position, field): value for field, value in doubtful.items()}
            entry = {field: value for field, value in entry.items() if field not in doubtful}
        plain.append(entry)
    return {**parameters, "interventions": plain}, uncertain


def joined(parameters: Mapping[str, Any], found: list[Distribution]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The reverse of `separated`, so that a distribution stays with its intervention when a file is edited.

    One whose central value is not its own centre has to stay under [uncertain].
    """
    inside = {
        each.name: each.written
        for each in found
        if OF_INTERVENTION.fullmatch(each.name)
        and value_in(parameters, each.name, each.declaration.default) == each.centre
    }
    return applied(parameters, inside), {each.name: each.written for each in found if each.name not in inside}


def following(uncertain: Mapping[str, Any], before: Any, after: Any) -> dict[str, Any]:
    """The distributions of the interventions `before`, for the most similar of those `after` that keep their values."""
    old, new = (
        {k: dict(entry) for k, entry in enumerate(entries) if isinstance(entry, Mapping | Intervention)}
        for entries in (before, after if isinstance(after, list | tuple) else ())
    )
    kept = {}
    for _, _, was, now in sorted((distance(old[i], new[j]), i != j, i, j) for i in old for j in new):
        if was in old and now in new:
            first, second = old.pop(was), new.pop(now)
            for field, entry in doubts_of(uncertain, was).items():
                if (DEFAULTS | first)[field] == (DEFAULTS | second)[field]:
                    kept[name_of(now, field)] = entry
    return kept


def value_in(parameters: Mapping[str, Any], name: str, default: Any = None) -> Any:
    if not (found := OF_INTERVENTION.fullmatch(name)):
        return parameters.get(name, default)
    entries = parameters.get("interventions", ())
    entry = (
        entries[int(found[1]) - 1]
        if isinstance(entries, list | tuple) and int(found[1]) <= len(entries)
        else {}
    )
    entry = entry.plain() if isinstance(entry, Intervention) else entry
    return entry.get(found[2], default) if isinstance(entry, Mapping) else default


def parameter_of(name: str) -> str:
    return "interventions" if OF_INTERVENTION.fullmatch(name) else name


def applied(parameters: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters with these uncertain values put in."""
    changed = dict(parameters)
    for name, value in values.items():
        if found := OF_INTERVENTION.fullmatch(name):
            entries, position = list(changed.get("interventions", ())), int(found[1]) - 1
            if position >= len(entries) or not isinstance(entries[position], Mapping | Intervention):
                raise InputError(f"{name}: there is no intervention {position + 1}.")
            entry = entries[position]
            entries[position] = {
                **(entry.plain() if isinstance(entry, Intervention) else entry),
                found[2]: value,
            }
            changed["interventions"] = entries
        else:
            changed[name] = value
    return changed
