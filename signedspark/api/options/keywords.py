"""Messages are written with flags. For a call from Python, they are given keywords instead."""

from __future__ import annotations

import re

from signedspark.api.options.commands import COMMANDS, LABEL
from signedspark.errors import InputError

_OPTIONS = {it.flag: it for verb in (*COMMANDS.values(), LABEL) for it in verb.options.values()}
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")"""
_FLAG = re.compile(
    rf"--(?P<no>no-)?(?P<name>[a-z][a-z-]*)"
    rf"(?P<gap>[ =](?P<value>{_QUOTED}|(?!--)[^\s`()]*[^\s`(),;:.]))?"
    rf"|{_QUOTED}"
)


def name_keywords(error: BaseException | None) -> None:
    """Reword an error in place. The command line shows its ``with_flags``."""
    if isinstance(error, InputError) and error.with_flags is None:
        error.with_flags = str(error)
        error.args = (as_keywords(error.with_flags),)


def as_keywords(message: str) -> str:
    """Quoted text is the user's own, and stays.

    >>> as_keywords("pass --skip-bad-rows, --engine spark, or --src 'a' --dst 2; --out is '--out'")
    "pass skip_bad_rows=True, engine='spark', or src='a', dst=2; out= is '--out'"
    """
    message = re.sub(r"`([a-z]+) (--[^`]+)`", r"`\1(\2)`", message)
    return _FLAG.sub(_keyword, message)


def _keyword(found: re.Match[str]) -> str:
    if (option := _OPTIONS.get(f"--{found['name']}")) is None:
        return found[0]
    value, gap = found["value"] or "", found["gap"] or ""
    comma = "," * found.string.startswith(" --", found.end())
    if option.default is False or option.action == "negatable":
        return f"{option.name}={not found['no']}{gap}{comma * (not gap)}"
    choices = (
        it.choices or () for verb in COMMANDS.values() if (it := verb.options.get(option.name))
    )
    if re.fullmatch("[a-z]*", value) and not any(value in own for own in choices):  # it is prose
        return f"{option.name}={gap}"
    is_literal = re.fullmatch(rf"{_QUOTED}|-?[0-9.]+|[A-Z]+", value)
    return f"{option.name}={value if is_literal else repr(value)}{comma}"
