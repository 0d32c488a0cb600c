"""What any release offered must go on working.

``stored/interface-N.json`` lists the functions and flags of the release that began format N.
"""

import importlib
import inspect
import json
from pathlib import Path

import pytest

import signedspark
from signedspark.api.options.commands import COMMANDS
from signedspark.cli.parser import build_parser

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted((Path(__file__).parent / "stored").glob("interface-*.json"))
}
RAISED_LIMITS = {"max_chunk_edges": "None", "max_driver_labels": "30000000"}
"""The only defaults that have changed: each now lets larger work through."""


NOW_REPEATED = {"--node-table": "_AppendAction"}
"""Given twice, it used to drop the first value in silence."""


def each(part):
    return [
        pytest.param(name, released, id=f"{release}-{name}")
        for release, parts in RELEASES.items()
        for name, released in parts[part].items()
    ]


def find(name):
    module, _, attributes = name.partition(":")
    if module.startswith("signedspark.mlflow"):
        pytest.importorskip("mlflow")
    found = importlib.import_module(module)
    for attribute in attributes.split("."):
        found = getattr(found, attribute)
    return found


def parameters_of(function):
    """Each as [name, kind, default]; a required parameter has no default."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def flags_of(command):
    """What each flag or positional does with the words that it is given."""
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    return {
        flag: {
            "keyword": action.dest,
            "action": type(action).__name__,
            "required": action.required,
            "choices": sorted(action.choices or ()),
            "reads_2_as": repr(action.type("2") if action.type else "2"),
        }
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


@pytest.mark.parametrize(("name", "released"), each("callables"))
def test_a_released_call_still_binds(name, released):
    now = parameters_of(find(name))
    positional = [p[0] for p in released if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert [p[0] for p in now[: len(positional)]] == positional
    by_name = {p[0]: p for p in now}
    for parameter in released:  # one that was required may gain a default
        if parameter[0] in RAISED_LIMITS:
            parameter = [*parameter[:2], RAISED_LIMITS[parameter[0]]]
        assert by_name.pop(parameter[0])[: len(parameter)] == parameter
    assert all(len(added) == 3 or added[1].startswith("VAR") for added in by_name.values())


@pytest.mark.parametrize(("command", "flags"), each("commands"))
def test_a_released_flag_still_parses(command, flags):
    now = flags_of(command)
    for flag, released in flags.items():
        found = now.pop(flag)
        assert found["required"] <= released["required"], flag
        for choice in released["choices"]:
            COMMANDS[command].options[found["keyword"]].verify(choice)
        assert not found["choices"] or set(found["choices"]) >= set(released["choices"]), flag
        assert all(found[key] == released[key] for key in ("keyword", "reads_2_as")), flag
        assert found["action"] == NOW_REPEATED.get(flag, released["action"]), flag
    assert not any(added["required"] for added in now.values())


@pytest.mark.parametrize("release", RELEASES)
def test_every_common_keyword_is_still_taken(release):
    edges = signedspark.generate(nodes=10, edges=20).edges
    report = signedspark.inspect(edges, **RELEASES[release]["common_keywords"]).report
    assert report["graph"]["edges"] == 20


def test_a_result_made_by_hand_still_works():
    released = []
    with signedspark.Result({"command": "x"}, {"t": 1}, {"f": ""}, lambda: released.append(1)) as r:
        assert (r.report, r.tables, r.files, r.t) == ({"command": "x"}, {"t": 1}, {"f": ""}, 1)
    assert released == [1]
    assert issubclass(signedspark.InputError, ValueError)
