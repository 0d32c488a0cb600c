"""An interrupt stops a run's own jobs, and only those, before its scratch data is removed."""

import os
import signal
import threading
import time

import pytest

import signedspark


@pytest.mark.every_spark
def test_an_interrupt_stops_the_runs_tasks_and_no_others(spark, tmp_path, caplog):
    beats = {name: tmp_path / name for name in ("ours", "theirs")}
    release = tmp_path / "release"

    def endless(name):
        def step(batches):
            for _ in range(1200):
                if release.exists():
                    break
                beats[name].write_text(str(time.time()))
                time.sleep(0.1)
            yield from batches

        rows = spark.range(9, numPartitions=1).selectExpr("id src", "id + 1 dst", "-1 sign")
        return rows.mapInArrow(step, rows.schema)

    def interrupt():
        for _ in range(1200):
            if all(path.exists() for path in beats.values()):
                os.kill(os.getpid(), signal.SIGINT)
                break
            time.sleep(0.1)

    theirs, handler = [], signal.getsignal(signal.SIGINT)
    bystander = threading.Thread(target=lambda: theirs.extend(endless("theirs").collect()))
    bystander.start()
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            signedspark.evaluate(endless("ours"), out=tmp_path / "results" / "out")
        last = beats["ours"].stat().st_mtime_ns
        time.sleep(1)
        assert beats["ours"].stat().st_mtime_ns == last
    finally:
        release.touch()
        bystander.join()
    assert len(theirs) == 9
    assert list((tmp_path / "results").iterdir()) == []
    assert signal.getsignal(signal.SIGINT) is handler
    assert "Traceback" not in caplog.text
