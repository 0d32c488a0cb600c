import ctypes
import inspect
import json
import os
import re
import shlex
import subprocess
import sys

import pytest

import signedspark
from signedspark.api.options.commands import COMMANDS
from signedspark.api.options.common import Options
from signedspark.cli import main
from signedspark.cli.parser import build_parser
from signedspark.graph.cache import COMPILING
from signedspark.model.classifier import booster
from tests.deployment.tools import ROOT


@pytest.fixture
def graph(tmp_path, capsys):
    main(["generate", "--nodes", "60", "--edges", "600", "--out", str(tmp_path / "g.csv")])
    capsys.readouterr()
    return str(tmp_path / "g.csv")


def in_fresh_python(code, **environment):
    environment = os.environ | environment
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment
    )


def test_json_is_the_stored_report_and_nothing_else(graph, tmp_path, capsys):
    main(["evaluate", graph, "--rho", "4,8", "--json", "--out", str(tmp_path / "out")])
    stored = json.loads((tmp_path / "out" / "report.json").read_text())
    assert json.loads(capsys.readouterr().out) == stored


def test_select_then_predict_with_a_readable_summary(graph, tmp_path, capsys):
    plan, labels = str(tmp_path / "plan"), tmp_path / "labels.csv"
    main(["select", graph, "--out", plan])
    assert capsys.readouterr().out.startswith("Label ")
    labels.write_text("".join((tmp_path / "g.csv").read_text().splitlines(True)[:401]))
    main(["predict", plan, "--labels", str(labels), "--out", str(tmp_path / "out")])
    assert capsys.readouterr().out.startswith("The pooled model predicted 200 edges")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["evaluate", "absent.csv"], "absent.csv"), (["evaluate", "x", "--rho", "nan"], "--rho")],
)
def test_bad_input_exits_with_2_and_one_line(arguments, cause, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    printed = capsys.readouterr()
    lines = printed.err.removeprefix(COMPILING + "\n").count("\n")
    assert (stopped.value.code, printed.out, lines) == (2, "", 1)
    assert cause in printed.err


@pytest.mark.parametrize("command", COMMANDS)
def test_flags_and_keywords_are_the_same(command):
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    flags = {action.dest for action in parser._actions} - {"help", "json"}
    keywords = set(inspect.signature(getattr(signedspark, command)).parameters) - {"options"}
    assert flags - set(Options.__annotations__) == keywords
    assert command in ("generate", "nodes") or set(Options.__annotations__) - flags == {"spark"}


def test_a_missing_java_gets_a_one_line_remedy(graph):
    pytest.importorskip("pyspark")
    code = f"from signedspark.cli import main; main(['inspect', {graph!r}, '--engine', 'spark'])"
    failed = in_fresh_python(code, PATH="", JAVA_HOME="")
    assert failed.returncode == 2
    assert "install Java 17" in failed.stderr.splitlines()[-1]
    assert "Traceback" not in failed.stderr


def test_the_local_engine_loads_neither_spark_nor_the_booster(graph):
    code = (
        f"import signedspark, sys; signedspark.evaluate({graph!r}, decoder='circuit');"
        "print(sorted({'pyspark', 'lightgbm', 'networkx'} & set(sys.modules)))"
    )
    assert in_fresh_python(code).stdout == "[]\n"


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_a_signature_has_the_declared_defaults(command):
    for name, parameter in inspect.signature(getattr(signedspark, command.name)).parameters.items():
        if parameter.default is not parameter.empty:
            assert parameter.default == command.options[name].default, name


def test_help_loads_no_library():
    code = "import sys, signedspark.cli; print({'numpy', 'pyarrow', 'pyspark'} & set(sys.modules))"
    assert in_fresh_python(code).stdout == "set()\n"


@pytest.mark.parametrize(
    ("moment", "said"), [("write_tables", "nothing was written"), ("publish", "is complete")]
)
def test_an_interrupt_says_what_it_left(graph, tmp_path, capsys, monkeypatch, moment, said):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"signedspark.api.output.Output.{moment}", interrupt)
    with pytest.raises(SystemExit, match="130"):
        main(["inspect", graph, "--out", str(tmp_path / "out")])
    assert said in capsys.readouterr().err
    assert (tmp_path / "out").exists() == (moment == "publish")


@pytest.mark.skipif(sys.platform != "linux", reason="needs file quotas")
def test_a_full_or_damaged_cache_ends_no_run(tmp_path):
    call = (
        "import numpy as np; from signedspark.graph.buckets import take;"
        "print(take(np.arange(9), np.int32([7, 7]), 0).sum())"
    )
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000));"
    for code in (quota + call, call):
        assert in_fresh_python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "14\n"
    assert [path.write_bytes(path.read_bytes()[:99]) for path in tmp_path.rglob("*.nbc")]
    assert in_fresh_python(call, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "14\n"


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_help_starts_with_an_example_that_parses_and_the_common_options(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command.name, "--help"])
    printed = capsys.readouterr().out
    flags = re.findall(r"^  (--[\w-]+)", printed, re.MULTILINE)
    assert flags[: len(command.common)] == [command.options[it].flag for it in command.common]
    assert sorted(flags) == sorted(["--json", *(it.flag for it in command.options.values())])
    example = shlex.split(printed.splitlines()[1].partition("signedspark")[2])
    assert build_parser().parse_args(example).command == command.name


@pytest.mark.parametrize(
    "arguments",
    [
        "evaluate --max-chunk-edges 50 --decoder circuit",
        "evaluate --train-share 0.5",
        "evaluate --algorithm adaptive --budget 0.3",
        "select --max-chunk-edges 50",
        "cluster",
        "online",
        "fit",
    ],
)
def test_a_summary_fits_a_screen_however_many_chunks_there_are(arguments, graph, tmp_path, capsys):
    main([*arguments.split(), graph, "--out", str(tmp_path / "out")])
    lines = capsys.readouterr().out.partition("\n\nWarning")[0].partition("\n\nWritten")[0]
    assert len(lines.splitlines()) <= 24
    assert max(map(len, lines.splitlines())) <= 88


def test_every_command_has_a_job_for_spark_submit():
    jobs = "".join(path.read_text() for path in (ROOT / "jobs").glob("*.py"))
    assert set(re.findall(r'spark_job\("(\w+)"\)', jobs)) == set(COMMANDS)
    assert not {path.stem for path in (ROOT / "jobs").glob("*.py")} & sys.stdlib_module_names


def test_the_command_line_names_flags_and_python_names_keywords(tmp_path, capsys):
    (path := tmp_path / "edges.csv").write_text("src,dst,sign\n1,2,1\n2,3,1\n3,4,--src\n")
    with pytest.raises(SystemExit):
        main(["inspect", str(path)])
    assert "pass --skip-bad-rows" in capsys.readouterr().err
    with pytest.raises(signedspark.InputError, match=r"'--src'.*positive=.*skip_bad_rows=True"):
        signedspark.inspect(path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_java_that_cannot_start_gets_a_message(tmp_path):
    pytest.importorskip("pyspark", reason="needs the extra `spark`")
    (java := tmp_path / "bin/java").parent.mkdir()
    java.write_text("#!/bin/sh\nexit 1\n")
    java.chmod(0o755)
    usual = {
        name: it for name, it in os.environ.items() if not name.startswith(("SPARK_", "PYSPARK_"))
    }
    command = [sys.executable, "-m", "signedspark", "inspect", "edges.csv", "--engine", "spark"]
    done = subprocess.run(
        command, env=usual | {"JAVA_HOME": str(tmp_path)}, capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "Java could not start Spark" in done.stderr


def test_lightgbm_without_openmp_names_the_remedy(monkeypatch):
    def fail(*_):
        raise OSError("libgomp.so.1: cannot open shared object file")

    monkeypatch.setattr(ctypes.CDLL, "__init__", fail)
    with pytest.raises(OSError, match="apt install libgomp1"):
        booster._library.__wrapped__()
