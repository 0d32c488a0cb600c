import numpy as np
import pandas as pd
import pytest

import signedspark
from signedspark import InputError
from tests.api.test_stored_models import MODELS, STORED
from tests.logs import moody_log, ratings
from tests.tables import frame

NEWCOMER = 900
EDGES = pd.concat([ratings(), pd.DataFrame({"src": [50], "dst": [NEWCOMER], "sign": [1]})])


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    signedspark.fit(EDGES, out=(folder := tmp_path_factory.mktemp("nodes") / "model"))
    return folder


def table_of(model, **options):
    return frame(signedspark.nodes(model, **options).nodes).set_index("id").sort_index()


def check_counts(table, edges):
    for end, way in (("dst", "in"), ("src", "out")):
        for name, own in (("positive", edges.sign > 0), ("negative", edges.sign < 0)):
            expected = edges[own][end].value_counts().reindex(table.index, fill_value=0)
            assert table[f"{name}_{way}"].tolist() == expected.tolist()


def test_cheats_are_risky_and_harsh_raters_are_harsh(model, engine):
    table = table_of(model, **engine)
    check_counts(table, EDGES)
    assert set(table.risk.nlargest(10).index) == set(range(10))
    assert set(table.harshness.nlargest(10).index) == set(range(10, 20))
    assert np.allclose(table.risk, table_of(model).risk)


def test_the_interval_is_wide_where_little_is_known(model):
    table = table_of(model)
    assert ((table.risk_low <= table.risk) & (table.risk <= table.risk_high)).all()
    width = table.risk_high - table.risk_low
    assert width.idxmax() == NEWCOMER and width[NEWCOMER] > 2 * width.median()
    assert (table.harshness_low[NEWCOMER], table.harshness_high[NEWCOMER]) == (0, 1)


@pytest.mark.parametrize("learner", ["pooled", "clustering"])
def test_factions_are_those_of_a_balanced_graph(learner):
    edges = signedspark.generate(nodes=40, edges=400, noise=0).edges.to_pandas()
    faction = table_of(signedspark.fit(edges, learner=learner)).faction
    assert list(faction[edges.src].values == faction[edges.dst].values) == list(edges.sign > 0)


def test_a_log_gives_each_node_its_last_date():
    log = moody_log()
    log = log.assign(sign=np.sign(log.pop("rating")), day=pd.to_datetime(log.day, unit="D"))
    table = table_of(signedspark.fit(log, time="day"))
    check_counts(table, log)
    last = pd.concat(log.groupby(end).day.max() for end in ("src", "dst")).groupby(level=0).max()
    assert table.last_time.dt.tz_localize(None).tolist() == last.tolist()


def test_in_two_modes_a_node_has_one_role():
    model = signedspark.fit(EDGES, bipartite=True)
    table = table_of(model)
    assert table.risk.isna().tolist() == (table["mode"] == "src").tolist()
    assert table.harshness.isna().tolist() == (table["mode"] == "dst").tolist()
    with pytest.raises(InputError, match="around='dst 3'"):
        signedspark.nodes(model, around=3)
    edges = frame(signedspark.nodes(model, around="dst 3").neighbourhood)
    assert set(edges[edges.p_positive.isna()].src) == set(EDGES[EDGES.dst == 3].src)


def test_a_neighbourhood_has_the_true_edges_and_predicts_only_others(model, engine):
    edges = frame(signedspark.nodes(model, around=3, **engine).neighbourhood)
    known, predicted = edges[edges.p_positive.isna()], edges.dropna(subset="p_positive")
    assert len(known.merge(EDGES)) == len(known)
    assert len(known.query("src == 3 or dst == 3")) == len(EDGES.query("src == 3 or dst == 3"))
    assert len(predicted) and not len(predicted.merge(EDGES, on=["src", "dst"]))
    again = signedspark.score(model, predicted[["src", "dst"]]).predictions
    assert again.p_positive.tolist() == pytest.approx(predicted.p_positive.tolist())


def test_an_unknown_node_is_refused(model):
    with pytest.raises(InputError, match="'nobody' is not a node"):
        signedspark.nodes(model, around="nobody")


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_of_any_format_lists_its_nodes(name):
    table = table_of(STORED / name)
    assert len(table) > 5 and table.risk.dropna().between(0, 1).all() and table.risk.std() > 0
