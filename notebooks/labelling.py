# Databricks notebook source
# MAGIC %md
# MAGIC # Label a few edges, predict the rest
# MAGIC
# MAGIC You have a graph with no signs, and each sign costs something to find out. This notebook
# MAGIC chooses the edges to ask about, reads the answers, and predicts every other edge. A
# MAGIC generated network stands in for yours, and its hidden signs for the answers.

# COMMAND ----------

# MAGIC %md
# MAGIC Build the wheel with `make dist`, upload it to a volume, and correct its path here.

# COMMAND ----------

# MAGIC %pip install --quiet /Volumes/main/default/signedspark/signedspark-0.1.0-py3-none-any.whl

# COMMAND ----------

import signedspark

dbutils.widgets.text("folder", "/Volumes/main/default/signedspark", "A folder in a volume")
dbutils.widgets.text("nodes", "5000", "Nodes")
folder = dbutils.widgets.get("folder")
nodes = int(dbutils.widgets.get("nodes"))

signedspark.generate(nodes=nodes, edges=30 * nodes, out=f"{folder}/network", overwrite=True)
truth = spark.read.parquet(f"{folder}/network")
edges = truth.select("src", "dst")  # or spark.table("catalog.schema.edges")

# COMMAND ----------

# MAGIC %md
# MAGIC ## 1. Choose the queries
# MAGIC `budget` is the largest share of the edges to ask about. The chosen edges are the *queries*.
# MAGIC They are saved in a folder, the *plan*, so the answers can take days.

# COMMAND ----------

plan = signedspark.select(edges, budget=0.3, out=f"{folder}/plan", overwrite=True)
plan

# COMMAND ----------

# MAGIC %md
# MAGIC ## 2. Get the answers
# MAGIC Hand out `plan/queries.csv`, which has an empty `sign` column, or the table
# MAGIC `plan.queries`. Not every query needs an answer: here one in twenty gets none.

# COMMAND ----------

answers = plan.queries.join(truth, ["src", "dst"]).where("pmod(hash(query_id), 20) > 0")
display(answers.limit(5))

# COMMAND ----------

# MAGIC %md
# MAGIC ## 3. Predict
# MAGIC The labels can also be the path of the filled-in `queries.csv`. `sign` and `p_positive` come
# MAGIC from the pooled model, a classifier trained on all the answers. `circuit_sign` comes from
# MAGIC the paper's rule, which multiplies the answers around one cycle through the edge. It is null
# MAGIC if one of those answers is missing.

# COMMAND ----------

result = signedspark.predict(f"{folder}/plan", answers, out=f"{folder}/predicted", overwrite=True)
result

# COMMAND ----------

display(result.predictions.limit(5))

# COMMAND ----------

# MAGIC %md
# MAGIC Since this network is generated, the predictions can be checked. 5% of its signs were
# MAGIC flipped at random, so no method can expect an error below that.

# COMMAND ----------

checked = result.predictions.join(truth.withColumnRenamed("sign", "truth"), ["src", "dst"])
error = checked.selectExpr("avg(int(sign != truth))").first()[0]
print(f"{error:.1%} of the predictions are wrong.")

# COMMAND ----------

# MAGIC %md
# MAGIC ## 4. Or ask in rounds, on any budget
# MAGIC If a function can get the answers, such as a call to a model, `label` runs the whole loop.
# MAGIC Each round asks about the edges that the model is least sure of. A final random sample, the
# MAGIC *audit*, measures the error. The function gets a pandas frame, and returns a sign or None
# MAGIC for each row. Each batch is stored in `out`, so after a failure the same cell goes on from
# MAGIC there.

# COMMAND ----------


def oracle(asked):
    signs = truth.join(spark.createDataFrame(asked), ["src", "dst"]).toPandas()
    return asked.merge(signs, how="left")["sign"]


rounds = signedspark.label(
    edges, oracle, budget=0.2, rounds=2, batch_size=10_000, out=f"{folder}/rounds-{nodes}"
)
rounds

# COMMAND ----------

display(rounds.labels.groupBy("round", "audit").count().orderBy("round", "audit"))

# COMMAND ----------

# MAGIC %md
# MAGIC If people answer, take a round at a time: `suggest` names the next edges. Pass its answers
# MAGIC to `predict`, or to `suggest` again, in a list with the old ones.

# COMMAND ----------

more = signedspark.suggest(plan, labels=answers, count=20, out=f"{folder}/more", overwrite=True)
display(more.queries)
