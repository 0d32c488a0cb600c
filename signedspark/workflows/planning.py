"""From rows to a clean graph, and from the options to the settings of its plan."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import pyarrow as pa

from signedspark.algorithms.active.budget import rho_for_budget
from signedspark.algorithms.active.settings import DEFAULT_RHO, Settings
from signedspark.api.inputs.graphs import read_graph
from signedspark.api.options.methods import ALGORITHM, ASSUME_CLEAN, BUDGET, RANDOMIZED, RHO, TREE
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph, Cleaning
from signedspark.engines.tasks import CoverTask
from signedspark.errors import InputError
from signedspark.progress import stage
from signedspark.tables.context import carry_of
from signedspark.tables.counts import Counts, refuse_empty
from signedspark.tables.frame import Frame
from signedspark.tables.pairs import Carry, Pairs, clean


def clean_graph(run: Run, rows: Frame, cleaning: Cleaning) -> CleanGraph:
    """The pairs of these rows, of which there must be some, with the rows' context columns."""
    cleaning = replace(cleaning, carry=(*cleaning.carry, *carry_of(rows.columns)))
    with stage("Cleaning"):
        graph = run.engine.clean(rows, cleaning)
    refuse_empty(graph.counts)
    return graph


def graph_to_plan(run: Run, edges: object, *, signed: bool) -> CleanGraph:
    """Read and clean. With ``signed``, only the pairs whose sign is known remain."""
    rows = read_graph(run, edges, "required" if signed else "ignored")
    cleaning = Cleaning(known_only=signed, assume_clean=run.options[ASSUME_CLEAN], nodes="degrees")
    return clean_graph(run, rows, cleaning)


def pairs_on_driver(rows: pa.Table, carry: Carry = ()) -> tuple[Pairs, Counts]:
    """The pairs of known sign, for the learners that run on the driver alone."""
    pairs, counts = clean(rows, known_only=True, carry=carry)
    refuse_empty(counts)
    return pairs, counts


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


def count_queries(graph: CleanGraph, settings: Settings, rho: int) -> int:
    """Of the plan with this rho."""
    facts = graph.cover(CoverTask(graph.afford(replace(settings, rho=rho))[0])).facts
    return sum(chunk["tree_edges"] + chunk["pivots"] for chunk in facts)


def settle(run: Run, graph: CleanGraph, settings: Settings, budget: float | None) -> Settings:
    """The settings with a rho that fits the budget, if any, and a cap if the tasks need one."""
    if budget is not None:
        with stage("Fitting the budget"):
            rho = rho_for_budget(
                partial(count_queries, graph, settings), graph.counts["edges"], budget
            )
        settings = replace(settings, rho=rho)
    settings, warnings = graph.afford(settings)
    run.warn(*warnings)
    return settings
