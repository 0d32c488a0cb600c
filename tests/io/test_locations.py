import pytest

import signedspark
from tests.tables import rows

EDGES = signedspark.generate(nodes=20, edges=60).edges


@pytest.mark.parametrize(
    "spelling", ["~/my runs", "file://{home}/my runs", "file:{home}/my%20runs"]
)
@pytest.mark.probes_storage
def test_every_spelling_of_a_place_is_one_place(engine, tmp_path, monkeypatch, spelling):
    if engine["engine"] == "spark" and "%20" in spelling:
        pytest.skip("the other two show that Spark is given the resolved path")
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("HOME", str(tmp_path))
    place = spelling.format(home=tmp_path)
    options = engine | {"scratch": f"{place}/scratch"}

    signedspark.select(EDGES, out=f"{place}/plan", **options)
    signedspark.fit(f"{place}/plan", labels=EDGES, out=f"{place}/model", **options)
    with signedspark.score(f"{place}/model", EDGES, **options) as scored:
        assert len(rows(scored.predictions)) == 60
    assert (tmp_path / "my runs" / "model" / "model.json").is_file()
    assert list(work.iterdir()) == []
