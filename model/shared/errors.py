"""The error for bad input, the warning for an assumption, and the wording that their messages share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user gave cannot be used. The message says what, where, and what is allowed."""


class AssumptionWarning(UserWarning):
    """The input did not say, so something was assumed that can change the answer."""


def assume(message: str) -> None:
    """Tell the user of an assumption: a warning in Python, which the command prints as a note."""
    warnings.warn(message, AssumptionWarning, stacklevel=2)


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a place, such as a file, in front of the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A user's value as it appears in a message: on one line, and cut when long."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, or nothing."""
    by_lowercase = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word).strip().lower(), by_lowercase, n=1)
    return f" Did you mean '{by_lowercase[nearest[0]]}'?" if nearest else ""


def unknown_name(kind: str, word: object, known: Iterable[str]) -> str:
    """The message for a name that is not one of `known`."""
    names = list(known)
    return (
        f"unknown {kind} {shown(word)}.{did_you_mean(word, names) or ' Allowed: ' + ', '.join(names) + '.'}"
    )


def check_names(kind: str, words: Iterable[str], known: Iterable[str]) -> None:
    """Refuse the first word that is not one of `known`."""
    names = list(known)
    for word in words:
        if word not in names:
            raise InputError(unknown_name(kind, word, names))
