# Databricks notebook source
# MAGIC %md
# MAGIC # A tour of the paper's learners
# MAGIC
# MAGIC *A Correlation Clustering Approach to Link Classification in Signed Networks* measures how
# MAGIC far a signed graph is from balance by its index Δ: the fewest edges that disagree with any
# MAGIC partition into clusters, where edges should be positive inside a cluster and negative
# MAGIC between two. It learns signs in three settings: active, batch and online. This notebook
# MAGIC tries each on a small graph. It runs on the driver, and needs no Spark.

# COMMAND ----------

# MAGIC %md
# MAGIC Build the wheel with `make dist`, upload it to a volume, and correct its path here.

# COMMAND ----------

# MAGIC %pip install --quiet /Volumes/main/default/signedspark/signedspark-0.1.0-py3-none-any.whl

# COMMAND ----------

import matplotlib.pyplot as plt
import networkx as nx
import signedspark
from matplotlib.ticker import PercentFormatter

plt.rcParams.update({"figure.figsize": (7, 4), "figure.constrained_layout.use": True})

edges = signedspark.generate(nodes=60, edges=700, noise=0.05).edges.to_pandas()
graph = nx.from_pandas_edgelist(edges, "src", "dst", edge_attr="sign")

# COMMAND ----------

# MAGIC %md
# MAGIC ## The index
# MAGIC `cluster` finds a partition, which bounds Δ from above. It also finds cycles that share no
# MAGIC edge and have exactly one negative edge each. Every partition disagrees with an edge of each
# MAGIC such cycle, so their number bounds Δ from below.

# COMMAND ----------

factions = signedspark.cluster(graph)
factions

# COMMAND ----------

cluster = nx.get_node_attributes(factions.graph, "cluster")
friends = [(a, b) for a, b, sign in graph.edges(data="sign") if sign > 0]
violations = [(edge["src"], edge["dst"]) for edge in factions.violations.to_pylist()]
place = nx.spring_layout(graph.edge_subgraph(friends), seed=0)

figure, axes = plt.subplots()
nx.draw_networkx_edges(graph, place, friends, edge_color="0.85", label="positive")
nx.draw_networkx_edges(graph, place, violations, edge_color="C3", label="breaks the balance")
nx.draw_networkx_nodes(graph, place, node_size=60, node_color=[f"C{cluster[n]}" for n in graph])
axes.set_title("The clusters, and the edges that disagree with them")
axes.set_axis_off()
axes.legend()
plt.show()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Active learning
# MAGIC The paper's algorithm, CCCC, covers the graph with cycles called *circuits*. It asks for the
# MAGIC signs of all but one edge of each, and predicts that one as their product. A higher ρ asks
# MAGIC fewer questions. One noisy answer spoils every circuit through it. The pooled model avoids
# MAGIC that by training a classifier on all the same answers.

# COMMAND ----------

active = signedspark.evaluate(graph, rho=[4, 2, 3, 6, 10])
active

# COMMAND ----------

sweep = active.report["sweep"]
rules = {"pooled": "mistakes", "circuit": "circuit_mistakes", "majority": "majority_mistakes"}

figure, axes = plt.subplots()
for name, key in rules.items():
    errors = [line[key] / line["test_edges"] for line in sweep]
    axes.plot([line["query_share"] for line in sweep], errors, marker="o", label=name)
axes.set(xlabel="Edges queried", ylabel="Error on the others", ylim=0, title="Active learning")
axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
figure.legend(loc="outside right upper")
plt.show()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Batch learning
# MAGIC Here the training edges are drawn at random. `clustering` searches for the partition that
# MAGIC fits them best, `lp` rounds a linear program, and `spectral` takes the least eigenvector of
# MAGIC the signed Laplacian. `pooled` is this package's own model.

# COMMAND ----------

shares = [0.1, 0.2, 0.3, 0.5]
batch = {
    learner: [
        signedspark.evaluate(graph, train_share=share, learner=learner, repeats=3).report["metrics"]
        for share in shares
    ]
    for learner in ("pooled", "clustering", "lp", "spectral")
}

figure, axes = plt.subplots()
for learner, metrics in batch.items():
    axes.plot(shares, [split["error"] for split in metrics], marker="o", label=learner)
axes.set(xlabel="Edges in training", ylabel="Error on the others", ylim=0, title="Batch learning")
axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
figure.legend(loc="outside right upper")
plt.show()

# COMMAND ----------

# MAGIC %md
# MAGIC ## Online learning
# MAGIC Each sign is predicted and then revealed. Halving and Weighted Majority vote over every
# MAGIC possible signing of the edges, so they get only a clique of six nodes. The streaming learner
# MAGIC takes any size.

# COMMAND ----------

clique = signedspark.generate(nodes=6, edges=15, noise=0).edges
settings = [
    ("A balanced clique", clique, ["halving", "weighted-majority"]),
    ("The whole graph", graph, ["streaming"]),
]

figure, panels = plt.subplots(1, 2, figsize=(9, 3.5))
for axes, (title, stream, learners) in zip(panels, settings, strict=True):
    for learner, style in zip(learners, ["-", "--"], strict=False):
        curve = signedspark.online(stream, learner=learner, order="shuffled").curve.to_pandas()
        axes.step(curve["step"], curve["mistakes"], style, where="post", label=learner)
    axes.step(curve["step"], curve["majority_mistakes"], "0.6", where="post", label="majority")
    axes.set(xlabel="Edges seen", ylabel="Mistakes so far", ylim=0, title=title)
    axes.legend()
plt.show()
