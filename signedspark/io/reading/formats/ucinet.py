"""UCINET's DL files: matrices whole or in halves, lists of edges, and lists of neighbours."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from signedspark.errors import InputError
from signedspark.io.reading.formats.relations import Relation

_PART = re.compile(
    r"\b(?:(row|col(?:umn)?|matrix|level)\s+)?labels\b(\s+embedded)?\s*:?|\bdata\s*:", re.IGNORECASE
)
_SETTING = re.compile(
    r"\b(n[rcm]?)[\s=,]+(\d{1,9})\b|\b(format|diagonal)[\s=,]+(\w+)", re.IGNORECASE
)
_TOKEN = re.compile(r""""([^"]*)"|(?<!\w)'([^']*)'(?!\w)|([^\s,]+)""")
_FORMATS = {
    "fullmatrix": "fm",
    "upperhalf": "uh",
    "lowerhalf": "lh",
    "edgelist": "el1",
    "nodelist": "nl1",
    **{f"{word}list{mode}": f"{word[0]}l{mode}" for word in ("edge", "node") for mode in "12"},
}


def parse(source: str, text: str) -> list[Relation]:
    """A relation for each of the file's matrices."""
    file = _File(source, text)
    if file.format not in _FORMATS.values():
        raise InputError(
            f"{source}: the DL format {file.format!r} is not read; export it as fullmatrix or "
            "edgelist1"
        )
    return list(file.lists() if file.format[-1].isdigit() else file.matrices())


class _File:
    """A file's header, and the vertices that its data has named so far."""

    def __init__(self, source: str, text: str) -> None:
        data = re.search(r"\bdata\s*:", text, re.IGNORECASE)
        if data is None:
            raise InputError(f"{source} is a DL file with no DATA: line; check that it is whole")
        self.source, self.data, header = source, text[data.end() :], text[: data.end()]
        parts = list(_PART.finditer(header))
        said, listed, self.embedded = header[: parts[0].start()], {}, set[str]()
        for part, following in itertools.pairwise(parts):
            side, body = (part[1] or "").lower()[:3], header[part.end() : following.start()]
            if part[2] or re.match(r"\s*embedded\b", body, re.IGNORECASE):
                self.embedded |= {side} if side else {"row", "col"}
                said += f" {body}"
            else:  # Settings may follow the labels.
                labels, *more = re.split(r"(?im)^\s*(?=(?:format|diagonal|n[rcm]?)\s*=)", body)
                listed[side], said = _tokens(labels), " ".join([said, *more])
        settings = {(a or b).lower(): (x or y).lower() for a, x, b, y in _SETTING.findall(said)}
        format = settings.get("format", "fm")
        self.format = _FORMATS.get(format, format)
        self.diagonal = not settings.get("diagonal", "").startswith(("a", "n"))
        self.rows, self.columns = (int(settings.get(k, settings.get("n", 0))) for k in ("nr", "nc"))
        if not self.rows or not self.columns:
            raise InputError(f"{source}: a DL file must give n, or nr and nc, before its data")
        self.names = listed.get("mat") or listed.get("lev") or []
        self.count = int(settings.get("nm", 1))
        above = listed.get("col") or listed.get("", [])
        before = listed.get("row") or listed.get("", [])
        alike = self.rows == self.columns and before == above and not self.format.endswith("2")
        self.offset = self.rows if "nr" in settings and not alike else 0  # Of a second mode.
        self.labels = dict(enumerate(above, self.offset + 1)) | dict(enumerate(before, 1))
        self.numbers: dict[int, dict[str, int]] = {0: {}, self.offset: {}}
        for number, label in self.labels.items():
            self.numbers[self.offset * (number > self.rows)][label] = number

    def matrices(self) -> Iterator[Relation]:
        tokens = _tokens(self.data)
        above, before = self.columns * ("col" in self.embedded), "row" in self.embedded
        square, diagonal = self.rows * self.columns, self.rows * self.diagonal
        cells = (square - self.rows) // (1 if self.format == "fm" else 2) + diagonal
        size = above + before * self.rows + cells
        if len(tokens) != size * self.count:
            raise InputError(
                f"{self.source} is truncated or edited: its header promises "
                f"{size * self.count:,} values, and it has {len(tokens):,}"
            )
        for index in range(self.count):
            rest = iter(tokens[index * size : (index + 1) * size])
            heads = [next(rest) for _ in range(above)]
            rows = [
                (next(rest) if before else "", [next(rest) for _ in self._stored(row)])
                for row in range(self.rows)
            ]
            if before and sorted(heads) == sorted(name for name, _ in rows):
                self.offset = 0
            relation = self._relation(index)
            dst = [self._vertex(name, self.offset) for name in heads]
            dst = dst or [self.offset + column + 1 for column in range(self.columns)]
            for row, (name, values) in enumerate(rows):
                src = self._vertex(name, 0) if before else row + 1
                relation.add_cells(((src, dst[column]) for column in self._stored(row)), values)
            yield relation

    def lists(self) -> Iterator[Relation]:
        blocks = [b for b in re.split(r"(?m)^\s*[!|]\s*$", self.data) if b.strip()]
        if len(blocks) != self.count:
            raise InputError(
                f"{self.source} is truncated or edited: its header promises {self.count:,} "
                f"list(s), with a line of ! between them, and it has {len(blocks):,}"
            )
        for index, block in enumerate(blocks):
            relation = self._relation(index)
            for src, *rest in filter(None, map(_tokens, block.splitlines())):
                weighted = self.format.startswith("e")
                if weighted and len(rest) > 2:
                    raise self._fault(" ".join([src, *rest]), "two ends and a weight")
                weight = {"weight": rest.pop()} if weighted and len(rest) == 2 else {}
                first = self._end(src, "row", 0, self.rows)
                others = (self._end(dst, "col", self.offset, self.columns) for dst in rest)
                relation.edges += [(first, other, weight) for other in others]
            yield relation

    def _relation(self, index: int) -> Relation:
        name = self.names[index] if index < len(self.names) else str(index + 1)
        return Relation(name, self.labels, self.offset, restarts=True)

    def _stored(self, row: int) -> list[int]:
        """The columns that the file holds of a row."""
        first, last = row * (self.format == "uh"), row + 1 if self.format == "lh" else self.columns
        return [column for column in range(first, last) if self.diagonal or column != row]

    def _end(self, token: str, side: str, offset: int, count: int) -> int:
        if side in self.embedded or (token in self.numbers[offset] and not token.isdecimal()):
            return self._vertex(token, offset, count)
        if not re.fullmatch("[0-9]{1,9}", token) or not 1 <= int(token) <= count:
            raise self._fault(token, f"a number from 1 to {count:,}, and labels are not embedded")
        return offset + int(token)

    def _vertex(self, label: str, offset: int, count: int = 0) -> int:
        numbers = self.numbers[offset]
        if label not in numbers:
            if len(numbers) >= (count or max(self.rows, self.columns)):
                raise self._fault(label, f"among the {len(numbers):,} nodes that the header counts")
            numbers[label] = offset + len(numbers) + 1
            self.labels[numbers[label]] = label
        return numbers[label]

    def _fault(self, text: str, what: str) -> InputError:
        return InputError(f"{self.source}: {text[:200]!r} is not {what}; correct it or the header")


def _tokens(text: str) -> list[str]:
    return ["".join(groups) for groups in _TOKEN.findall(text)]
