"""The error that bad input or arguments raise, and checks that raise it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection

from signedspark.redaction import redacted


class InputError(ValueError):
    """Input or arguments that cannot be used. The message names the cause and the remedy."""

    with_flags: str | None = None  # the message for a command line, once it names keywords

    def __init__(self, *arguments: object) -> None:
        super().__init__(*map(redacted, arguments))


class SystemFailureError(InputError, OSError):
    """The machine is at fault, as with a full disk. Callers have long caught it as bad input."""


class NoRowsError(InputError):
    """A source has no rows, which some verbs can accept."""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    """Refuse anything but a whole number in ``least..most``."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (whole and least <= _as_float(value) <= most):
        span = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}; got {value!r}")


def check_positive(name: str, value: object) -> None:
    """Refuse anything but a finite number above zero."""
    if not 0 < _as_float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above 0; got {value!r}")


def check_share(name: str, value: object, *, ends: bool = False) -> None:
    """Refuse anything but a number between 0 and 1; ``ends`` admits those two as well."""
    share = _as_float(value)
    if not (0 <= share <= 1 if ends else 0 < share < 1):
        raise InputError(f"{name} must be a share between 0 and 1, such as 0.25; got {value!r}")


def _as_float(value: object) -> float:
    """The number, or NaN, which fails every comparison, for what no float can hold."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    try:
        return float(value) if is_number else math.nan  # type: ignore[arg-type]
    except OverflowError:
        return math.nan
