"""Write reference/commands.md from the declared options: ``python -m docs.generate``."""

from __future__ import annotations

import inspect
from pathlib import Path

import signedspark
from signedspark.api.options.commands import COMMANDS, LABEL
from signedspark.api.options.common import READING, RUNNING, WRITING
from signedspark.api.options.option import Command, Option
from signedspark.cli.parser import meaning

PAGE = Path(__file__).parent / "reference" / "commands.md"
_VERBS = (*COMMANDS.values(), LABEL)
_COMMON = (*WRITING, *RUNNING, *READING)

_TEXT = """\
# Commands and functions

<!-- Made by `python -m docs.generate`. -->

Each command is a function of `signedspark`, with its flags as keywords: `--train-share 0.8` is
`train_share=0.8`. A function returns a [`Result`](results.md), and `help()` shows an example.

| Function | Does | Own options |
|---|---|---|
{verbs}

The exit status is 2 for bad input, which Python raises as `InputError`; 1 for a failure of the
system; and 130 after an interrupt. `--json` prints the report alone. `signedspark compile`
[compiles the kernels ahead](../guides/spark.md#get-the-package-to-the-executors).

Later releases keep these working, with the stored formats, `signedspark.mlflow`,
`signedspark.constructions` and `signedspark.batch.risk.index_bound`. Other modules are internal.

## Own options

| Option | Meaning |
|---|---|
{own}

## Common options

In Python there is also `spark`, a session.

| Option | Meaning |
|---|---|
{common}
"""


def page() -> str:
    return _TEXT.format(
        verbs="\n".join(map(_verb, _VERBS)), own=_own_options(), common=_rows(_COMMON)
    )


def _verb(command: Command) -> str:
    parameters = inspect.signature(getattr(signedspark, command.name)).parameters
    own = [name for name in parameters if name not in (*command.inputs, "options")]
    call = f"{command.name}({', '.join(command.inputs)})"
    return f"| `{call}` | {command.help} | {', '.join(own)} |"


def _own_options() -> str:
    """An option that means something else to a later verb gets a row for that verb too."""
    rows: dict[str, dict[str, str]] = {}
    for command in _VERBS:
        for name, option in command.options.items():
            own = rows.setdefault(name, {}) if option not in _COMMON else None
            if own is not None and meaning(option) not in own:
                own[meaning(option)] = _row(option, f" of `{command.name}`" * bool(own))
    return "\n".join(row for name in sorted(rows) for row in rows[name].values())


def _rows(options: tuple[Option, ...]) -> str:
    return "\n".join(map(_row, options))


def _row(option: Option, of: str = "") -> str:
    value = "{" + ",".join(option.choices) + "}" if option.choices else option.metavar
    is_flag = any(option.name in command.options for command in COMMANDS.values())
    usage = f"{option.flag} {value or ''}".strip() if is_flag else option.name
    usage += f"`, `--no-{option.flag[2:]}" * (option.action == "negatable")
    return f"| `{usage}`{of} | {meaning(option)} |"


if __name__ == "__main__":
    PAGE.write_text(page())
