"""Every question of a labelling run and its answer, in memory and in the journal."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.labelling.journal import Journal
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import take_rows
from signedspark.tables.modes import Modes
from signedspark.tables.turning import as_given

PENDING = 2
"""In place of a sign: not asked yet. 0 is a question that got no answer."""
_STORED = ["src", "dst", "direction", "asked"]


class Reply(NamedTuple):
    """The signs of a batch. If some could not be read, those are pending and there is a fault."""

    signs: Array
    fault: Exception | None = None


Oracle = Callable[[pa.Table], Callable[[Array], Reply]]
"""Given a round's questions, a function that answers any rows of them."""


class Questions(NamedTuple):
    """A round or an audit. A pair already ``asked``, with no answer, is not asked again."""

    pairs: pa.Table  # src, dst, direction, asked; perhaps more
    is_audit: bool
    signs: Array

    @classmethod
    def of(cls, pairs: pa.Table, is_audit: bool) -> Questions:
        return cls(pairs, is_audit, np.where(to_numpy(pairs["asked"]), 0, PENDING).astype(np.int8))

    def answers(self) -> pa.Table:
        """``src``, ``dst``, ``direction`` and ``label`` of those that the oracle has replied to."""
        rows = np.flatnonzero((self.signs != PENDING) & (to_numpy(self.pairs["asked"]) == 0))
        pairs = take_rows(self.pairs.select(["src", "dst", "direction"]), rows)
        return pairs.append_column("label", from_numpy(self.signs[rows]))


class QueryLog:
    """The only caller of the oracle, so that no answer is lost. It resumes from the journal."""

    def __init__(
        self, modes: Modes, oracle: Oracle, batch_size: int, journal: Journal | None = None
    ) -> None:
        self._modes, self._oracle = modes, oracle
        self._batch_size, self._journal = batch_size, journal
        self.rounds: list[Questions] = []
        for stored, batches in journal.rounds() if journal else ():
            pairs = modes.inward(ArrowFrame(stored.select(_STORED))).collect()
            self.rounds.append(Questions.of(pairs, bool(to_numpy(stored["audit"]).any())))
            for batch in batches:
                self.rounds[-1].signs[to_numpy(batch["question"])] = to_numpy(batch["sign"])
        self.resumed = sum(len(it.answers()) for it in self.rounds)

    @property
    def drawn(self) -> int:
        """The part of the budget that is spent or promised."""
        return sum(len(it.pairs) for it in self.rounds)

    @property
    def is_auditing(self) -> bool:
        return bool(self.rounds) and self.rounds[-1].is_audit

    def check(self, pairs: Frame, budget: int) -> None:
        """Refuse stored questions that are not about these unlabelled pairs, or are too many."""
        if self._journal is None or not self.rounds:
            return
        asked = pa.concat_tables(it.pairs.select(["src", "dst"]) for it in self.rounds)
        label = pairs.select("src", "dst", "label").lookup(asked)["label"]
        if to_numpy(label, null=1).any():
            raise self._journal.mismatch()
        if self.drawn > budget:
            raise InputError(
                f"the run that this one would resume has drawn {self.drawn:,} questions, which is "
                f"over the budget of {budget:,}; raise the budget, or choose another out"
            )

    def begin(self, pairs: pa.Table, *, is_audit: bool) -> None:
        self.rounds.append(Questions.of(pairs, is_audit))
        if self._journal is not None:
            audit = from_numpy(np.full(len(pairs), is_audit, np.int8))
            stored = self._outward(pairs.select(_STORED)).append_column("audit", audit)
            self._journal.add_questions(len(self.rounds), stored)

    def ask(self) -> None:
        """Put what is left of the last round to the oracle, and store each batch as it comes."""
        if not self.rounds or not (self.rounds[-1].signs == PENDING).any():
            return
        pairs, _, signs = self.rounds[-1]
        pending, answer = np.flatnonzero(signs == PENDING), self._oracle(pairs)
        shown = self._outward(as_given(pairs.select(["src", "dst", "direction"])))
        for first in range(0, len(pending), self._batch_size):
            rows = pending[first : first + self._batch_size]
            if self._journal is not None:
                self._journal.make_room(take_rows(shown, rows))
            signs[rows], fault = answer(rows)
            rows = rows[signs[rows] != PENDING]
            if self._journal is not None and len(rows):
                batch = take_rows(shown, rows).append_column("sign", from_numpy(signs[rows], 0))
                batch = batch.append_column("question", from_numpy(rows))
                self._journal.add_answers(len(self.rounds), batch)
            if fault is not None:
                raise fault

    def _outward(self, pairs: pa.Table) -> pa.Table:
        return self._modes.outward(ArrowFrame(pairs)).collect()
