"""Excel workbooks. A sheet becomes CSV, so that titles and headers are found as in any text."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from typing import Any

from signedspark.errors import InputError
from signedspark.io.reading.compression import check_document_size, read_whole
from signedspark.io.reading.formats.reader import choose_part
from signedspark.io.reading.listing import File
from signedspark.io.reading.names import named_ends, simplify
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import HEADER_WITHIN


def sheet_as_csv(file: File, request: Request) -> tuple[str, bytes, list[str]]:
    """The chosen sheet's name, its cells as CSV, and any warnings."""
    import openpyxl

    content = io.BytesIO(read_whole(file, "a workbook"))
    try:
        with zipfile.ZipFile(content) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_document_size(file.name, size, "a workbook")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles, which do not matter here.
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            for each in book.worksheets:
                each.reset_dimensions()  # Some writers state them wrongly.
            chosen, notes = _choose_sheet(file.name, book.worksheets, request)
            rows = [list(map(_cell_text, row)) for row in chosen.iter_rows(values_only=True)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through on damaged input.
        raise InputError(
            f"{file.name} is truncated, damaged or not an .xlsx workbook ({error}); "
            "save it again as .xlsx or CSV"
        ) from None
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    margin = min((next(i for i, c in enumerate(row) if c) for row in rows if any(row)), default=0)
    writer.writerows((row + [""] * (width - len(row)))[margin:] for row in rows)
    return chosen.title, text.getvalue().encode("utf-8", "replace"), notes


def _choose_sheet(source: str, sheets: list[Any], request: Request) -> tuple[Any, list[str]]:
    titles, wanted = [sheet.title for sheet in sheets], request.options.sheet
    if wanted is not None:
        return sheets[choose_part(source, "sheet", titles, wanted)], []
    tops = {
        sheet: [
            list(map(_cell_text, row))
            for row in sheet.iter_rows(1, HEADER_WITHIN, values_only=True)
        ]
        for sheet in sheets
    }
    filled = [sheet for sheet, rows in tops.items() if any(map(any, rows))]
    if len(filled) <= 1:
        return (filled or sheets)[0], []
    headed = [sheet for sheet in filled if any(map(_names_edges, tops[sheet]))]
    if request.nodes:
        others = [sheet for sheet in filled if sheet not in headed]
        if len(others) != 1:
            raise InputError(f"{source} has several sheets; save that of the nodes by itself")
        return others[0], []
    if len(headed) != 1:
        return sheets[choose_part(source, "sheet", titles, None)], []
    return headed[0], [f"{source}: only sheet {headed[0].title!r} was read; --sheet picks another"]


def _names_edges(row: list[str]) -> bool:
    return None not in named_ends(row) or "queryid" in map(simplify, row)


def _cell_text(cell: object) -> str:
    # Past 15 digits Excel has already rounded, and the exponent lets the reader say so.
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell).strip()
