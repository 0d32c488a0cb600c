"""The flags of all commands, made from their declarations. A flag left out is not passed on."""

from __future__ import annotations

import argparse
from typing import Any

from signedspark.options.commands import COMMANDS
from signedspark.options.option import REQUIRED, Option
from signedspark.version import __version__

_ABOUT_GROUPS = {
    "split": "Splits at random or by --time, in place of a plan.",
    "rounds": "For --algorithm adaptive, which needs --budget.",
    "context": "What else the pooled model may learn from.",
    "reading": "Needed only where the input is ambiguous; `inspect` shows what was detected.",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="signedspark",
        description="Predict the signs of links in large signed networks.",
        epilog="Start with: signedspark evaluate EDGES. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"signedspark {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS.values():
        own = commands.add_parser(
            command.name,
            help=command.help,
            description=command.help,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for name, meaning in command.inputs.items():
            own.add_argument(name, metavar=name.upper(), help=meaning)
        own.add_argument("--json", action="store_true", help="print only the report, as JSON")
        for title, options in command.groups.items():
            group = own.add_argument_group(title, _ABOUT_GROUPS.get(title))
            for option in options:
                group.add_argument(option.flag, **_flag_settings(option))
    return parser


def _flag_settings(option: Option[Any]) -> dict[str, Any]:
    if option.action == "negatable":
        return {"action": argparse.BooleanOptionalAction, "help": option.help}
    if option.default is False:
        return {"action": "store_true", "help": option.help}
    default = f"{option.default:,}" if isinstance(option.default, int) else option.default
    return {
        "action": option.action,
        "type": option.parse,
        "choices": option.choices,
        "required": option.required,
        "metavar": option.metavar,
        "help": option.help + ("" if default in (None, REQUIRED) else f" (default: {default})"),
    }
