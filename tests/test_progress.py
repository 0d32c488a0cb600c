import re
import sys
import time

import pyarrow as pa
import pytest

import signedspark
from signedspark import progress
from signedspark.cli.entry import main


def test_a_log_gives_the_share_done_and_the_time_at_the_end(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.01)
    expected, log = "Fitting 25% (1 of 4), Sorting, Spark's tasks 30% (3 of 10), 00:", ""
    with progress.timing(True) as sheet, progress.stage("Fitting", 4) as advance:
        sheet.tasks = lambda: progress.TaskCount(3, 10)
        advance()
        with progress.stage("Sorting"):
            progress.report_count(1200, "label")
            for _ in range(500):
                time.sleep(0.02)
                if expected in (log := log + capsys.readouterr().err):
                    break
    assert expected in log
    assert re.search(r"Fitting: 1,200 labels in \d\d:\d\d\n$", capsys.readouterr().err)
    assert list(sheet.seconds) == ["Fitting"]


@pytest.mark.parametrize(
    ("place", "switch", "is_shown"),
    [
        ("script", None, False),
        ("script", True, True),
        ("terminal", None, True),
        ("terminal", False, False),
        ("notebook", None, True),
    ],
)
def test_python_shows_progress_only_to_a_person(monkeypatch, capsys, place, switch, is_shown):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    signedspark.inspect(pa.table({"src": [1, 2], "dst": [2, 3], "sign": [1, -1]}), progress=switch)
    printed = capsys.readouterr().err
    assert "Reading: 2 rows in 00:00\n" in printed if is_shown else printed == ""


def test_a_command_logs_one_line_a_stage_unless_it_is_silenced(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    (edges := tmp_path / "edges.csv").write_text("1,2,1\n2,3,-1\n")
    main(["inspect", str(edges)])
    assert re.findall(r"^(\w+): 2 ", capsys.readouterr().err, re.MULTILINE) == [
        "Reading",
        "Cleaning",
    ]
    main(["inspect", str(edges), "--no-progress"])
    assert capsys.readouterr().err == ""


def test_the_report_keeps_the_time_of_each_stage():
    report = signedspark.evaluate(signedspark.generate(nodes=50, edges=400).edges).report
    assert {"Reading", "Cleaning", "Planning", "Fitting", "Scoring"} <= set(report["stages"])
    assert 0 < sum(report["stages"].values()) <= report["seconds"] + 0.01
