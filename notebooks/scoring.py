# Databricks notebook source
# MAGIC %md
# MAGIC # Score a large table of pairs
# MAGIC
# MAGIC Fit a model to a signed graph once, then give any table of pairs a sign and a probability.
# MAGIC Scoring runs on the executors, and no pair comes to the driver. The inputs and outputs are
# MAGIC catalog tables.

# COMMAND ----------

# MAGIC %md
# MAGIC Build the wheel with `make dist`, upload it to a volume, and correct its path here.

# COMMAND ----------

# MAGIC %pip install -q /Volumes/main/default/signedspark/signedspark-0.1.0-py3-none-any.whl[mlflow]

# COMMAND ----------

import signedspark

dbutils.widgets.text("schema", "main.default", "A schema for the tables")
dbutils.widgets.text("folder", "/Volumes/main/default/signedspark", "A folder in a volume")
dbutils.widgets.text("nodes", "20000", "Nodes")
dbutils.widgets.text("pairs", "10000000", "Pairs to score")
prefix = dbutils.widgets.get("schema") + ".signedspark_example"
folder = dbutils.widgets.get("folder")
nodes, pairs = int(dbutils.widgets.get("nodes")), int(dbutils.widgets.get("pairs"))

# COMMAND ----------

# MAGIC %md
# MAGIC ## 1. A signed graph
# MAGIC This makes the table `signedspark_example_edges`. Any table with two columns of ids and one
# MAGIC of signs will do in its place.

# COMMAND ----------

saving = {"out_tables": prefix, "scratch": folder, "overwrite": True}
signedspark.generate(nodes=nodes, edges=20 * nodes, degrees="power-law", **saving).close()

# COMMAND ----------

# MAGIC %md
# MAGIC ## 2. Fit
# MAGIC The model is a folder that either engine can load. Leave `undirected` out if it matters who
# MAGIC rated whom.

# COMMAND ----------

model = signedspark.fit(
    f"table:{prefix}_edges", undirected=True, out=f"{folder}/model", overwrite=True
)
model

# COMMAND ----------

# MAGIC %md
# MAGIC ## 3. Score
# MAGIC Every row comes back, with its other columns. A few of these pairs name a node that the
# MAGIC model has never seen; `src_seen` and `dst_seen` tell which.

# COMMAND ----------

candidates = spark.range(pairs).selectExpr(
    "id AS request",
    f"pmod(xxhash64(id, 1), {nodes}) AS src",
    f"pmod(xxhash64(id, 2), {nodes + nodes // 50}) AS dst",
)
result = signedspark.score(f"{folder}/model", candidates, **saving)
result.close()  # the table is saved, so the scratch data can go
result

# COMMAND ----------

scored = spark.table(f"{prefix}_predictions")
display(scored.orderBy("p_positive").limit(10))  # the likeliest foes

# COMMAND ----------

import matplotlib.pyplot as plt

bins = scored.selectExpr("least(floor(p_positive * 25), 24) / 25 AS low").groupBy("low").count()
bins = bins.toPandas()

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.bar(bins["low"], bins["count"], width=0.036, align="edge")
axes.set(xlim=(0, 1), xlabel="Probability of a positive sign", ylabel="Pairs")
axes.set_title("How sure the model is")
plt.show()

# COMMAND ----------

# MAGIC %md
# MAGIC ## 4. Keep the model in MLflow
# MAGIC The logged model carries the code that scores it, so a serving endpoint needs no wheel. Add
# MAGIC `registered_model_name=f"{prefix}_model"` to put it in the registry.

# COMMAND ----------

import mlflow

with mlflow.start_run():
    logged = signedspark.mlflow.log_model(model, "signs")

# COMMAND ----------

# MAGIC %md
# MAGIC MLflow gives the same four columns as `score`. Each of its workers holds the whole model, so
# MAGIC keep to `score` for a model that is too large for that.

# COMMAND ----------

predict = mlflow.pyfunc.spark_udf(spark, logged.model_uri, env_manager="local")
served = scored.limit(1000).withColumn("served", predict("src", "dst"))
display(served)
