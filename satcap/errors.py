"""The errors that satcap raises on purpose. A message is one line: the cause, then the remedy."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class SatcapError(Exception):
    """Base of every deliberate error. The command line prints it and exits with `exit_code`."""

    exit_code = 1


class InputError(SatcapError, ValueError):
    """The request is malformed, unphysical or past a stated limit."""

    exit_code = 2


class CoverageError(InputError):
    """An ephemeris does not have this body, or not on this date."""


class BackendError(InputError):
    """A back end is not installed, or cannot do what was asked of it."""


class NoSolutionError(SatcapError):
    """The request is well formed, but no trajectory satisfies it."""


class ConvergenceError(NoSolutionError):
    """A solver stopped short of its tolerance; a solution may still exist."""


def unknown_name(what: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest one suggested."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" (did you mean {by_folded[nearest[0]]!r}?)" if nearest else ""
    return f"unknown {what} {name!r}{hint}; choose from {', '.join(by_folded.values())}"


def one_of(value: Any, choices: Collection[str], field: str) -> str:
    """`value` as one of `choices`, in any letter case."""
    folded = str(value).strip().casefold()
    if folded not in choices:
        raise InputError(f"{field}: {unknown_name('choice', value, choices)}")
    return folded


@contextmanager
def field_errors(prefix: str) -> Iterator[None]:
    """Put `prefix`, such as "arrival." or "planet: ", before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise type(error)(prefix + str(error)) from None
