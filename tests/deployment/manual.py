"""A reader of the manual, who runs every block of a page in the working folder."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.deployment.tools import ROOT, output

TUTORIAL = ROOT / "docs/start/tutorial.md"
RUN_ELSEWHERE = ("pip install", "make dist", "spark-submit --master", "signedspark compile")
"""By test_packaging.py, test_cluster.py and test_compile.py."""
NUMBER = r"\d[\d,]*(?:\.\d+)?"


def blocks(text):
    """Each as its language and its code."""
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def commands(block):
    return block.replace("\\\n", " ").splitlines()


def follow(text, signedspark, data, environment=None):
    """``signedspark`` takes a command's words and gives what it printed. Returns Python's names."""
    names, printed = {}, ""
    for language, code in blocks(text):
        if language == "python":
            exec(code, names)
        elif language == "text":
            check_start(printed, code)
        else:
            assert language == "sh"
            for line in commands(code):
                printed = run(line, signedspark, data, environment)
    return names


def run(line, signedspark, data, environment):
    if line.startswith(RUN_ELSEWHERE):
        return ""
    program, *words = shlex.split(line, comments=True)
    if program == "signedspark":
        printed = signedspark(words)
        if words[0] in ("select", "suggest"):
            fill_in(Path(words[words.index("--out") + 1], "queries.csv"))
        return printed
    if program == "curl":  # tests download nothing
        return shutil.copy(data(words[-1].rpartition("/")[2]), words[words.index("-o") + 1])
    return output("sh", "-ec", line, env=environment)


def fill_in(sheet):
    ratings = pd.read_csv("otc.csv.gz", names=["src", "dst", "rating", "time"])
    truth = {frozenset(row[:2]): 1 if row[2] > 0 else -1 for row in ratings.to_numpy(int)}
    queries = pd.read_csv(sheet, encoding="utf-8-sig")
    queries["sign"] = [truth[frozenset(pair)] for pair in queries[["src", "dst"]].to_numpy()]
    queries.to_csv(sheet, index=False)


def check_start(printed, shown):
    """The words are the same. Another machine may round otherwise, and so fit another model."""
    printed, shown = (" ".join(text.split()) for text in (printed, shown))
    assert re.sub(NUMBER, "#", printed).startswith(re.sub(NUMBER, "#", shown)), printed
    answer = re.findall(NUMBER, shown.partition(". ")[0])
    for expected, found in zip(answer, re.findall(NUMBER, printed), strict=False):
        expected, found = (float(number.replace(",", "")) for number in (expected, found))
        assert found == pytest.approx(expected, rel=0.1), printed
