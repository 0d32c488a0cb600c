"""The types that declare an option and a command, and the checked arguments of one call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

from signedspark.errors import InputError, check_choice

T = TypeVar("T")

REQUIRED: Any = ...
"""The default of an option that must be given."""


@dataclass(frozen=True)
class Option(Generic[T]):
    """A keyword of a verb, which is also a flag of its command. A bool is a switch."""

    name: str
    default: T
    help: str
    metavar: str | None = None
    parse: Callable[[str], object] | None = None  # from the flag's text
    check: Callable[[str, Any], object] | None = None
    choices: tuple[str, ...] | None = None
    action: str | None = None  # argparse's, for a flag that may be repeated or negated
    required: bool = False  # on the command line

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def verify(self, value: object) -> None:
        if value is None and self.default is None:
            return
        if self.choices:
            check_choice(self.flag, value, self.choices)
        if self.check:
            self.check(self.flag, value)


@dataclass(frozen=True)
class Command:
    """A verb: its positional inputs with their help, and its options in titled groups.

    Its help starts with the ``example`` and the ``common`` options, given by name.
    """

    name: str
    help: str
    inputs: Mapping[str, str]
    groups: Mapping[str, tuple[Option[Any], ...]]
    tables: tuple[str, ...] = ()  # the output tables that it always writes
    optional_tables: tuple[str, ...] = ()
    example: str = ""
    common: tuple[str, ...] = ()
    in_place: bool = False  # whether its result may replace its first input

    @property
    def options(self) -> dict[str, Option[Any]]:
        return {option.name: option for group in self.groups.values() for option in group}


class Arguments:
    """The keywords of one call, each checked as its option says."""

    def __init__(self, command: Command, given: Mapping[str, Any]) -> None:
        self._given = dict(given)
        for name, option in command.options.items():
            option.verify(given.get(name, option.default))

    def __getitem__(self, option: Option[T]) -> T:
        return self._given.get(option.name, option.default)

    def fill(self, kind: type[T], **others: Any) -> T:
        """Build the dataclass ``kind`` from the given options that have the names of its fields."""
        names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
        return kind(**{name: it for name, it in self._given.items() if name in names} | others)

    def refuse(self, options: Iterable[Option[Any]], reason: str) -> None:
        """An option that would have no effect is refused rather than ignored."""
        for option in options:
            value = self[option]
            if value is not option.default and (option.default is None or value != option.default):
                raise InputError(f"{option.flag} {reason}")
