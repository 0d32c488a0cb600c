"""From a call's options to the settings of its plan and its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from signedspark.algorithms.active.budget import rho_for_budget
from signedspark.algorithms.active.settings import DEFAULT_RHO, Settings
from signedspark.algorithms.batch.settings import check_learner
from signedspark.api.inputs.matching import attributes_of_graph, check_categorical
from signedspark.api.inputs.stored import Plan
from signedspark.api.options.methods import (
    ALGORITHM,
    AUDIT_FILE,
    AUDIT_SIZE,
    BUDGET,
    CLUSTERS,
    CONTEXT,
    DECODER,
    LEARNER,
    MAX_DRIVER_LABELS,
    NODE_TABLE,
    RANDOMIZED,
    RHO,
    ROUNDS,
    TARGET_ERROR,
    THRESHOLD,
    TIME_LIMIT,
    TREE,
)
from signedspark.api.options.option import Option
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph, count_queries
from signedspark.errors import InputError
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.labelling.schedule import Schedule, schedule_for
from signedspark.model.config import FitConfig
from signedspark.model.fitting.transductive import TransductiveLearner
from signedspark.progress import stage
from signedspark.tables.frame import Frame


def check_learning(run: Run, context: Sequence[Option[Any]] = CONTEXT) -> None:
    """An option that the learner would ignore is refused."""
    options = run.options
    if options[LEARNER] != "pooled":
        check_learner(options[LEARNER], options[CLUSTERS], options[TIME_LIMIT])
        options.refuse([THRESHOLD, *context], "applies only to --learner pooled")
    elif options[CLUSTERS] is not None or options[TIME_LIMIT] is not None:
        raise InputError(
            "--clusters and --time-limit do not apply to the pooled model; leave them out, "
            "or use --learner clustering"
        )


def check_decoding(run: Run) -> None:
    """An option that the circuit rule would ignore is refused."""
    if run.options[DECODER] == "circuit":
        run.options.refuse(
            [THRESHOLD, AUDIT_FILE], "needs probabilities, which only --decoder pooled gives"
        )
        run.options.refuse(CONTEXT, "is read only by --decoder pooled; the circuit rule uses signs")


def fit_settings(run: Run, plan: Plan | None = None) -> tuple[FitConfig, Frame | None]:
    """The pooled model's settings and its table of nodes, once the graph is read.

    A plan remembers its columns and its table of nodes. One that the call names replaces that.
    """
    nodes, attributes, kinds, read = None, [], {}, run.input
    if plan is not None:
        nodes, attributes = plan.attributes, plan.report.get("attributes", [])
        kinds, read = plan.report.get("attribute_kinds", {}), plan.report.get("input", {})
    columns = read.get("columns", {})
    if run.options[NODE_TABLE] is not None:
        nodes, kinds, _ = attributes_of_graph(run, columns)
        attributes = list(kinds)
    check_categorical(run, [*columns.get("features", ()), *attributes])
    if kinds:
        run.sections["attribute_kinds"] = kinds
    config = FitConfig(
        seed=run.seed,
        threshold=run.options[THRESHOLD],
        max_driver_labels=run.options[MAX_DRIVER_LABELS],
        two_modes=run.modes.two,
        time=columns.get("time"),
        features=columns.get("features", ()),
        attributes=attributes,
    )
    return config, None if nodes is None else run.engine.join_nodes([nodes])


def transductive_learner(run: Run, plan: Plan | None = None) -> TransductiveLearner:
    """The pooled model for the graph that was read, or for a plan's."""
    return TransductiveLearner(run.engine, *fit_settings(run, plan))


def decoder_of(run: Run, plan: Plan | None = None) -> TransductiveLearner | None:
    """None for the circuit rule."""
    return None if run.options[DECODER] == "circuit" else transductive_learner(run, plan)


def schedule_of(run: Run, budget: float, graph: PartlySigned) -> Schedule:
    options = run.options
    return schedule_for(graph, budget, options[ROUNDS], options[AUDIT_SIZE], options[TARGET_ERROR])


def plan_settings(run: Run, rho: float | None) -> Settings:
    """Check the options against each other, and fill in the defaults that depend on others."""
    algorithm, budget = run.options[ALGORITHM], run.options[BUDGET]
    randomized = bool(run.options[RANDOMIZED])
    if budget is not None and rho is not None:
        raise InputError("--rho and --budget both set the number of queries; give only one")
    if algorithm == "tree" and (rho is not None or budget is not None):
        raise InputError(
            "--algorithm tree queries a spanning forest and nothing else, so it takes neither "
            "--rho nor --budget"
        )
    usual = "low-stretch" if algorithm == "tree" else "breadth-first"
    tree = run.options[TREE] or ("uniform" if randomized else usual)
    rho = DEFAULT_RHO if rho is None else rho
    RHO.verify(rho)
    return run.options.fill(Settings, rho=rho, tree=tree, randomized=randomized, seed=run.seed)


def fit_budget_and_memory(
    run: Run, graph: CleanGraph, settings: Settings, budget: float | None
) -> Settings:
    """The settings with a rho that fits the budget, if any, and a cap if the tasks need one."""
    if budget is not None:
        with stage("Fitting the budget"):
            rho = rho_for_budget(
                partial(count_queries, graph, settings), graph.counts["edges"], budget
            )
        settings = replace(settings, rho=rho)
    settings, warnings = graph.fit_to_memory(settings)
    run.warn(*warnings)
    return settings
