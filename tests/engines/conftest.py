import pytest


@pytest.fixture
def workspace(spark, tmp_path):
    from signedspark.engines.spark.workspace import Workspace  # only once pyspark is found

    workspace = Workspace(spark, str(tmp_path))
    yield workspace
    workspace.close()
