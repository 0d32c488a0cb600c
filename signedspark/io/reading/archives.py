"""Which members of an archive list edges. Datasets ship their tables of nodes beside them."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePosixPath

from signedspark.io.reading.formats.detect import open_file
from signedspark.io.reading.formats.reader import choose_part
from signedspark.io.reading.head import NoColumnError
from signedspark.io.reading.listing import File, Listing
from signedspark.io.reading.names import SIGN_NAMES, end_pairs, simplify
from signedspark.io.reading.options import Request

_EDGE_WORDS = re.compile(r"edge|\b(arcs|ratings|votes|interactions|out)\b")
_NODE_WORDS = re.compile(r"\b(nodes?|nodelist|vertices|gprops|attributes|users|movies|items)\b")
_OTHER, _BARE, _SIGNED, _EDGES = range(4)


def choose_members(archive: File, members: Listing, request: Request) -> tuple[Listing, Request]:
    """The member that ``--sheet`` names, or else those that are most like lists of edges."""
    files, sheet = members.files, request.options.sheet
    if len(files) < 2:
        return members, request
    if sheet is not None and not any(re.search(r"\.(xlsx|net|paj|dl)\b", f.name) for f in files):
        paths = [file.name.removeprefix(f"{archive.name}/") for file in files]
        short = [PurePosixPath(path).name for path in paths]
        stems = [name.partition(".")[0] for name in short]
        names = next((n for n in (stems, short) if n.count(str(sheet)) == 1), paths)
        chosen = files[choose_part(archive.name, "table", names, sheet)]
        return Listing([chosen], []), request._replace(options=replace(request.options, sheet=None))
    ranks = [_rank(file, request) for file in files]
    # A part with no header may continue a table that has one.
    wanted = {max(ranks), _BARE}
    others = [file.name for file, rank in zip(files, ranks, strict=True) if rank not in wanted]
    kept = [file for file in files if file.name not in others]
    return Listing(kept, members.passed_over + others), request


def _rank(file: File, request: Request) -> int:
    words = re.sub(r"[\W_\d]", " ", PurePosixPath(file.name).name.casefold())
    if request.nodes:
        return _EDGES if _NODE_WORDS.search(words) else _OTHER
    try:
        reader = open_file(file, Request(request.options, "ignored", answers=request.answers))
    except NoColumnError:
        return _EDGES if _EDGE_WORDS.search(words) else _OTHER
    if reader is None:
        return _BARE
    columns = reader.form["columns"]
    if _EDGE_WORDS.search(words) or end_pairs([columns["src"], columns["dst"]]):
        return _EDGES
    if _NODE_WORDS.search(words):
        return _OTHER
    if reader.form.get("header") is False:
        return _OTHER if columns["sign"] is None else _BARE
    return _SIGNED if simplify(columns["sign"] or "") in SIGN_NAMES else _OTHER
