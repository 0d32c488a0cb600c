import pyarrow.parquet as pq
import pytest

import signedspark
from signedspark import InputError
from signedspark.engines import generating
from tests.tables import by_pair

RECIPE = {"nodes": 100, "edges": 700, "degrees": "power-law", "seed": 4}


@pytest.mark.every_spark
def test_both_engines_write_the_same_rows_in_any_number_of_blocks(engine, tmp_path, monkeypatch):
    expected = by_pair(signedspark.generate(**RECIPE).edges)
    if engine["engine"] == "local":
        monkeypatch.setattr(generating, "_BLOCK_EDGES", 100)
    for overwrite in (False, True):
        signedspark.generate(**RECIPE, out=tmp_path / "graph", overwrite=overwrite, **engine)
    assert by_pair(pq.read_table(tmp_path / "graph")) == expected


@pytest.mark.parametrize("name", ["g", "g.parquet", "g.csv", "g.csv.gz", "g.tsv"])
def test_every_form_reads_back(tmp_path, name):
    signedspark.generate(**RECIPE, out=tmp_path / name)
    direct = signedspark.inspect(signedspark.generate(**RECIPE).edges)
    assert signedspark.inspect(tmp_path / name).report["graph"] == direct.report["graph"]
    assert [path.name for path in tmp_path.iterdir()] == [name]
    with pytest.raises(InputError, match="overwrite=True"):
        signedspark.generate(**RECIPE, out=tmp_path / name)


def test_a_folder_with_other_files_is_never_replaced(tmp_path):
    signedspark.generate(**RECIPE, out=tmp_path / "g")
    (tmp_path / "g" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        signedspark.generate(**RECIPE, out=tmp_path / "g", overwrite=True)
    assert (tmp_path / "g" / "notes.txt").read_text() == "mine"


def test_more_edges_than_pairs_are_refused():
    with pytest.raises(InputError, match="only 45 pairs"):
        signedspark.generate(nodes=10, edges=46)


@pytest.mark.parametrize("block_edges", [300, 2000])
def test_a_first_part_of_the_rows_is_a_fair_sample(engine, monkeypatch, block_edges):
    if engine["engine"] == "spark" and block_edges < 2000:
        pytest.skip("executors keep the usual size of a block")
    monkeypatch.setattr(generating, "_BLOCK_EDGES", block_edges)
    with signedspark.generate(nodes=200, edges=2000, **engine) as made:
        pairs = list(by_pair(made.edges))
    assert len({node for pair in pairs[:1600] for node in pair}) == 200
    assert len({node for pair in pairs[:400] for node in pair}) > 190
