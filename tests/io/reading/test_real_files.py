"""Published networks, as they are published, give their known counts on both engines."""

import pytest

import signedspark
from signedspark.errors import InputError
from signedspark.io.reading import limits

ALPHA, OTC, TRIBES = (24_186, 14_081, 1_312, 43), (35_592, 21_434, 3_153, 58), (58, 58, 29, 0)

# Rows, pairs with a known sign, negative pairs, cancelled pairs.
COUNTS = {
    "soc-sign-bitcoinalpha.csv.gz": ALPHA,
    "bitcoinalpha_header.csv": ALPHA,
    "out.soc-sign-bitcoinalpha": ALPHA,
    "soc-sign-bitcoinotc.csv.gz": OTC,
    "bitcoinotc_b.csv": OTC,
    "WikiElec.txt": (103_689, 100_424, 21_926, 338),
    "slashdot-7000.tsv.gz": (210_267, 210_267, 53_372, 0),
    "2500soc-sign-epinions.txt": (29_630, 20_862, 1_007, 124),
    "out.ucidata-gama": TRIBES,
    "soc-tribes.edges": TRIBES,
    "yeast.signed-graph": (1_080, 1_078, 220, 1),
    "EGFR.signed-graph": (852, 779, 264, 4),
    "trrust_rawdata.human.tsv": (9_396, 4_586, 1_685, 221),
    "LiverPKNDREAM.sif": (58, 58, 2, 0),
    "Stranke94.mtx": (45, 45, 27, 0),
}
CODED = {
    "soc-tribes.edges": {"positive": 1, "negative": 2},
    "yeast.signed-graph": {"positive": 0, "negative": 1},
    "EGFR.signed-graph": {"positive": 0, "negative": 1},
}
ON_SPARK_IN_CI = ("soc-sign-bitcoinalpha.csv.gz", "yeast.signed-graph", "Stranke94.mtx")


@pytest.mark.parametrize(
    "name",
    [it if it in ON_SPARK_IN_CI else pytest.param(it, marks=pytest.mark.matrix) for it in COUNTS],
)
def test_published_counts(data, engine, name, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 0)  # So that executors do the parsing.
    report = signedspark.inspect(data(name), **CODED.get(name, {}), **engine).report
    graph = report["graph"]
    known = graph["positive"] + graph["negative"]
    assert (graph["rows"], known, graph["negative"], graph["cancelled"]) == COUNTS[name]
    assert report["warnings"] == []


@pytest.mark.parametrize("name", CODED)
def test_coded_signs_are_not_guessed(data, name):
    with pytest.raises(InputError, match="positive= and negative="):
        signedspark.inspect(data(name))
