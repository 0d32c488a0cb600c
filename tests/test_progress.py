import re
import time

import signedspark
from signedspark import progress


def test_a_log_gives_the_share_done_and_the_time_at_the_end(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.01)
    expected, log = "Fitting 25% (1 of 4), Sorting, Spark's tasks 30% (3 of 10), 00:", ""
    with progress.timing() as sheet, progress.stage("Fitting", 4) as advance:
        sheet.tasks = lambda: progress.TaskCount(3, 10)
        advance()
        with progress.stage("Sorting"):
            for _ in range(500):
                time.sleep(0.02)
                if expected in (log := log + capsys.readouterr().err):
                    break
    assert expected in log
    assert re.search(r"Fitting 100%, done in \d\d:\d\d\n$", capsys.readouterr().err)
    assert list(sheet.seconds) == ["Fitting"]


def test_the_report_keeps_the_time_of_each_stage():
    report = signedspark.evaluate(signedspark.generate(nodes=50, edges=400).edges).report
    assert {"Reading", "Cleaning", "Planning", "Fitting", "Scoring"} <= set(report["stages"])
    assert 0 < sum(report["stages"].values()) <= report["seconds"] + 0.01
