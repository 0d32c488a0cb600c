import re
from html.parser import HTMLParser

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark.graph.planted import planted
from signedspark.report.html import notebook_html, render
from signedspark.report.html.charts import axis, percent, short
from signedspark.report.summary import summarize
from tests.logs import ratings
from tests.tables import edge_table

HOSTILE = "\"'><script>x</script><img src=x onerror=y>&lt;{{7*7}}"


class Page(HTMLParser):
    """The elements and visible text of a page, whose tags must all be closed in order."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.parts, self.open = [], [], []
        self.feed(html)
        assert not self.open
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag not in ("meta", "hr"):
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        if self.open[-1:] != ["style"]:
            self.parts.append(data)

    def find(self, tag, style=""):
        return [a for name, a in self.elements if name == tag and style in a.get("class", "")]


def written(verb, folder, *inputs, **arguments):
    result = verb(*inputs, out=folder / "out", **arguments)
    html = (folder / "out" / "report.html").read_text(encoding="utf-8")
    page = Page(html)
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.elements}
    assert not any({"src", "href", "onerror"} & set(found) for _, found in page.elements)
    assert not re.search(r"url\(|@import|\bnan\b|\bNone\b(?! of)", html)
    return result.report, page


@pytest.fixture(scope="module")
def network():
    return edge_table(*planted(150, 3000, noise=0.1))


def test_an_evaluation_shows_the_answer_first_and_then_its_evidence(network, tmp_path):
    report, page = written(signedspark.evaluate, tmp_path, network, rho=[4, 8, 16])
    metrics = report["metrics"]
    assert page.text.index(summarize(report).headline) < page.text.index("Mistakes")
    for key in ("mistakes", "circuit_mistakes", "majority_mistakes"):
        assert f"{metrics[key]:,} · {metrics[key] / metrics['edges']:.1%}" in page.text
    cells = metrics["confusion"]
    assert re.search(
        f"Truly positive {cells['true_positive']:,} .*? {cells['false_negative']:,} .*?"
        f"Truly negative {cells['false_positive']:,} .*? {cells['true_negative']:,} ",
        page.text,
    )
    points = len(metrics["calibration"]) + len(metrics["precision_recall"]) + 1  # the one used
    assert len(page.find("circle")) == points + 3 * 3
    for query in report["plan"]["heaviest_queries"]:
        assert f"{query['src']} {query['dst']} {query['role']} {query['load']:,}" in page.text


def test_bars_are_as_long_as_their_values(network):
    report = signedspark.evaluate(network, decoder="circuit").report
    bars = [bar for bar in Page(render(report)).find("i") if "style" in bar][:2]
    circuit, baseline = (float(re.findall(r"[\d.]+", bar["style"])[0]) for bar in bars)
    ratio = report["metrics"]["mistakes"] / report["metrics"]["majority_mistakes"]
    assert circuit / baseline == pytest.approx(ratio, rel=0.01)


def test_the_mistake_curve_rises_to_the_right(network, tmp_path):
    report, page = written(signedspark.online, tmp_path, network, order="shuffled")
    baseline, learner = (
        np.array([point.split(",") for point in line["points"].split()], float)
        for line in page.find("polyline")[:2]
    )
    assert learner[0].tolist() == [0, 100]
    assert (np.diff(learner, axis=0) * [1, -1] >= 0).all()
    ratio = report["metrics"]["mistakes"] / report["metrics"]["majority_mistakes"]
    assert (100 - learner[-1, 1]) / (100 - baseline[-1, 1]) == pytest.approx(ratio, rel=0.01)


def test_a_small_graph_is_drawn_with_its_violating_edges(tmp_path):
    report, page = written(signedspark.cluster, tmp_path, edge_table(*planted(30, 200, 3, 0.1)))
    assert len(page.find("circle")) == 30
    assert len(page.find("path", "positive") + page.find("path", "negative")) == 200
    assert len(page.find("path", "violating")) == report["clustering"]["cost"] > 0
    assert len(page.find("path", "arc")) == report["clustering"]["clusters"]


def test_a_large_graph_is_not_drawn(network, tmp_path):
    _, page = written(signedspark.cluster, tmp_path, network)
    assert not page.find("svg")
    assert "Cluster sizes" in page.text


def test_a_page_does_not_grow_with_the_chunks(network):
    report = signedspark.select(network, max_chunk_edges=10).report
    assert "report.json has 288 more chunks" in render(report)
    assert len(render(report)) < 30_000


@pytest.mark.parametrize("verb", ["select", "cluster"])
def test_ids_stay_text(verb, tmp_path):
    table = edge_table(*planted(12, 50), name=lambda node: f"{node}{HOSTILE}")
    _, page = written(getattr(signedspark, verb), tmp_path, table)
    assert HOSTILE in page.text


@pytest.mark.parametrize("draw", [render, notebook_html])
def test_warnings_stay_text(draw, network):
    page = Page(draw(signedspark.inspect(network).report | {"warnings": [HOSTILE]}))
    assert HOSTILE in page.text
    assert not page.find("script")


def test_predictions_have_a_page_even_with_answers_missing(network, tmp_path):
    plan = signedspark.select(network)
    answers = network.join(plan.queries.select(["src", "dst"]), ["src", "dst"], join_type="inner")
    report, page = written(signedspark.predict, tmp_path, plan, answers[20:], decoder="circuit")
    assert f"No sign {report['predictions']['no_sign']:,}" in page.text
    assert "Worth a second check" in page.text


@pytest.mark.parametrize(
    ("verb", "arguments"),
    [
        ("evaluate", {}),
        ("evaluate", {"decoder": "circuit", "rho": [4, 5]}),
        ("evaluate", {"algorithm": "tree"}),
        ("online", {}),
        ("online", {"learner": "halving"}),
        ("cluster", {}),
        ("select", {}),
        ("inspect", {}),
        ("fit", {}),
    ],
)
@pytest.mark.parametrize("signs", [[1], [1, 1, 1], [-1, -1, -1], [1, 1, -1]])
def test_the_smallest_graphs_have_pages(verb, arguments, signs, tmp_path):
    table = pa.table(
        {"src": [1, 1, 2][: len(signs)], "dst": [2, 3, 3][: len(signs)], "sign": signs}
    )
    report, page = written(getattr(signedspark, verb), tmp_path, table, **arguments)
    _, sections, details, *_ = summarize(report)
    assert all(title in page.text for title, _ in [*sections, *details])


def test_a_random_split_has_a_page(network, tmp_path):
    _, page = written(signedspark.evaluate, tmp_path, network, train_share=0.5, repeats=2)
    assert "Shorter is better" in page.text


def test_the_notebook_fragment_styles_only_itself(network):
    result = signedspark.select(network)
    fragment = result._repr_html_()
    rules = re.findall(r"([^{}]+)\{[^}]*\}", re.search("<style>(.*)</style>", fragment, re.S)[1])
    assert rules
    assert all(rule.strip().startswith(".signedspark-summary") for rule in rules)
    assert summarize(result.report).headline in Page(fragment).text


@pytest.mark.parametrize("high", [0, 1, 7, 999, 1000, 21_434, 3e9])
def test_an_axis_covers_its_values_with_few_distinct_ticks(high):
    for scale in (axis("", high, short), axis("", high / 3e9, percent)):
        labels = [label for _, label in scale.ticks]
        assert 2 <= len(set(labels)) == len(labels) <= 6
    assert 0 <= axis("", high, short).place(high) <= 100


def test_feature_groups_are_shown_by_their_whole_title_or_else_their_key(network, tmp_path):
    report = signedspark.fit(network, out=tmp_path / "model").report
    title = "who the neighbours of its two nodes are; how those rate others"
    groups = [{"signal": "company", "title": title, "loss": 0.2}, {"signal": "sides", "loss": 0.1}]
    report["model"]["leans_on"] = groups
    text = Page(render(report)).text
    assert f"{title} +20.0% sides +10.0%" in text
    assert f"Relies most on {title}; sides" in text


@pytest.fixture(scope="module")
def hostile_ratings():
    edges = ratings().assign(**{HOSTILE: lambda it: it.dst % 3})
    return edges.assign(**{end: HOSTILE + edges[end].astype(str) for end in ("src", "dst")})


def test_the_queue_draws_a_waterfall_for_each_row(hostile_ratings, tmp_path):
    model = signedspark.fit(hostile_ratings, features=[HOSTILE])
    report, page = written(signedspark.score, tmp_path, model, hostile_ratings, top=5)
    assert len(report["top"]["rows"]) == 5
    for row in report["top"]["rows"]:
        assert row["src"] in page.text and row["reasons"].partition(": ")[2] in page.text


def test_a_neighbourhood_is_drawn_with_ids_as_text(hostile_ratings, tmp_path):
    model = signedspark.fit(hostile_ratings)
    report, page = written(signedspark.nodes, tmp_path, model, around=f"{HOSTILE}3")
    predicted = [it for it in report["around"]["edges"] if it["p_positive"] is not None]
    assert f"{HOSTILE}3" in page.text
    assert len(page.find("g", "predicted")) >= len(predicted) > 0


def test_suspects_are_listed_with_their_reasons(hostile_ratings, tmp_path):
    report, page = written(signedspark.review, tmp_path, hostile_ratings, top=3)
    assert all(row["dst"] in page.text for row in report["review"]["rows"])
