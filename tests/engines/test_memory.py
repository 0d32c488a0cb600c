"""What a session's settings leave to a Python worker."""

from types import SimpleNamespace

import pytest

pytest.importorskip("pyspark", reason="the Spark engine needs the extra `spark`")

from signedspark.engines.spark.memory import largest_result, worker_memory
from signedspark.engines.spark.workspace import Workspace

GB, MB = 1 << 30, 1 << 20


def with_settings(**settings):
    """Only ``conf.get`` is read, and a session cannot change these once it runs."""
    return SimpleNamespace(
        conf={f"spark.{key.replace('_', '.')}": it for key, it in settings.items()}
    )


@pytest.mark.parametrize(
    ("master", "settings", "expected"),
    [
        ("yarn", {"executor_pyspark_memory": "6g", "executor_cores": "4"}, 6 * GB // 4),
        ("yarn", {"executor_memoryOverhead": "4480", "executor_cores": "2"}, 2 * GB),
        (
            "yarn",
            {"executor_memoryOverhead": "4480m", "executor_cores": "4", "task_cpus": "4"},
            4 * GB,
        ),
        ("yarn", {"executor_memory": "20g", "executor_cores": "2"}, 0),
        ("k8s://api", {"executor_memory": "20g", "executor_cores": "2"}, 3 * GB),
        ("spark://host", {"executor_memory": "32g"}, 3 * GB),
        ("spark://host", {"executor_memory": "8g", "executor_cores": "2"}, 3 * GB),
        ("local[16]", {}, 2 * GB),
        ("local[2]", {}, 6 * 10**9),
        (None, {}, 900 * 10**6),
    ],
)
def test_a_worker_gets_what_the_cluster_leaves_it(master, settings, expected):
    assert worker_memory(with_settings(master=master, **settings), 64 * GB, 8) == expected


def test_a_cluster_that_leaves_too_little_is_warned_of():
    workspace = Workspace(with_settings(master="yarn"))
    workspace.probe = SimpleNamespace(memory=64 * GB, cores=8)
    assert workspace.task_memory == 700 * 10**6
    assert "raise spark.executor.memoryOverhead" in workspace.warnings()[0]


@pytest.mark.parametrize(("limit", "expected"), [("-1", 3 * GB), ("0", 3 * GB), ("512m", 512 * MB)])
def test_a_result_may_have_no_limit_but_the_heap(limit, expected):
    assert largest_result(with_settings(driver_maxResultSize=limit, driver_memory="9g")) == expected
