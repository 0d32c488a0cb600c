"""Hold the package, on a real session, to what Databricks serverless allows."""

import re
import sys
from functools import partial

FORBIDDEN = {
    *("rdd", "sparkContext", "_sc", "foreach", "foreachPartition", "toJSON"),
    *("cache", "persist", "unpersist", "checkpoint", "localCheckpoint"),
    *("cacheTable", "uncacheTable", "clearCache", "createGlobalTempView"),
    *("set", "unset", "setCurrentCatalog", "setCurrentDatabase", "stop", "newSession"),
    "sql",  # any of the others could be spelled in it
}


def watch(session, monkeypatch, attempts):
    """Refuse the package any forbidden attribute or JVM handle, and list its ``attempts``.

    pyspark may use them itself. Attempts are listed because the package could catch the error.
    """

    def guarded(self, name):
        if name in FORBIDDEN or name.startswith("_j"):
            caller = sys._getframe(1)
            module = caller.f_globals.get("__name__", "")
            # Jobs are followed through the context only where there is one.
            is_allowed = module.endswith("spark.jobs") and "connect" not in type(self).__module__
            # This one carries on if it is refused; see test_databricks.py.
            is_allowed |= module.endswith("spark.settings") and name == "set"
            if name == "sql" and module.endswith("spark.catalog"):
                return partial(_only_inserting, object.__getattribute__(self, name))
            if module.partition(".")[0] == "signedspark" and not is_allowed:
                attempts.append(f"{module}, line {caller.f_lineno}: {name}")
                raise RuntimeError(f"serverless does not allow {name}")
        return object.__getattribute__(self, name)

    frame = session.range(1)
    for held in (session, session.conf, session.catalog, frame, frame["id"], frame.write):
        monkeypatch.setattr(type(held), "__getattribute__", guarded, raising=False)


def _only_inserting(run, statement):
    assert statement.startswith("INSERT OVERWRITE") and ";" not in statement
    return run(statement)


def watch_steps(monkeypatch, attempts):
    """List the steps that hold a pickle of NumPy's, which a worker's own release may not read."""
    from pyspark.serializers import CloudPickleSerializer

    dumps = CloudPickleSerializer.dumps

    def checked(self, step):
        packed = dumps(self, step)
        if b"signedspark" in packed and re.search(rb"numpy\._?core", packed):
            attempts.append(f"a pickle of NumPy's in {step!r:.200}")
        return packed

    monkeypatch.setattr(CloudPickleSerializer, "dumps", checked)
