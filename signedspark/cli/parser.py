"""The flags of all commands, made from their declarations. A flag left out is not passed on."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from signedspark.api.options.commands import COMMANDS
from signedspark.api.options.option import REQUIRED, Command, Option
from signedspark.report.summary import capitalized
from signedspark.version import __version__

_ABOUT_GROUPS = {
    "plan": "A plan lists the edges to label. A large graph is planned in chunks of edges.",
    "split": "With --train-share: a train/test split, random or by --time, instead of a plan.",
    "rounds": "For --algorithm adaptive, which needs --budget.",
    "context": "Extra inputs for the default (pooled) model.",
    "reading": "Needed only where the input is ambiguous; `inspect` shows what was detected.",
}
_ABOUT_COMPILE = (
    "Compile every command's Numba code into NUMBA_CACHE_DIR, or else into the installed package,"
    " so that later runs on similar processors start fast. Takes about a minute; needs no Java."
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="signedspark",
        description="Predict the signs of links in large signed networks.",
        epilog="Start with: signedspark inspect EDGES. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"signedspark {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS.values():
        call = f"signedspark {command.name}"
        own = commands.add_parser(
            command.name,
            prog=call,
            usage=f"{' '.join([call, *map(str.upper, command.inputs)])} [options]\n"
            f"  e.g. {call} {command.example}",
            help=command.help,
            description=f"{capitalized(command.help)}.",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
            add_help=False,
            formatter_class=partial(argparse.HelpFormatter, max_help_position=28),
        )
        _add_arguments(own, command)
    commands.add_parser(
        "compile", help="precompile, such as for a Docker image", description=_ABOUT_COMPILE
    )
    return parser


def _add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    for name, about in command.inputs.items():
        parser.add_argument(name, metavar=name.upper(), help=about)
    groups = {"common options": [command.options[name] for name in command.common]}
    for title, options in command.groups.items():
        groups[title] = [option for option in options if option.name not in command.common]
    for title, listed in groups.items():
        group = parser.add_argument_group(title, _ABOUT_GROUPS.get(title) if listed else None)
        for option in listed:
            group.add_argument(option.flag, **_flag_settings(option))
        if title == "output":
            group.add_argument("--json", action="store_true", help="print only the report, as JSON")
    parser.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)


def meaning(option: Option[Any]) -> str:
    """An option's help text, followed by its default."""
    if option.default is None or option.default is False or option.default is REQUIRED:
        return option.help
    default = f"{option.default:,}" if isinstance(option.default, int) else option.default
    return f"{option.help} (default: {default})"


def _flag_settings(option: Option[Any]) -> dict[str, Any]:
    if option.action == "negatable":
        return {"action": argparse.BooleanOptionalAction, "help": option.help}
    if option.default is False:
        return {"action": "store_true", "help": option.help}
    return {
        "action": option.action,
        "type": option.parse,
        "choices": option.choices,
        "required": option.required,
        "metavar": option.metavar,
        "help": meaning(option) + " (required)" * option.required,
    }
