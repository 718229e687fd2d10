"""Rows of cells, from a sheet or from text, as a grid."""

from collections.abc import Mapping, Sequence

from capctl.errors import InputError
from capctl.tables import stacked
from capctl.tables.cells import text_of
from capctl.tables.layout import Grid, Row, find_header, lay_out
from capctl.tables.vocabulary import Shape
from capctl.words import listing


def from_rows(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    if not rows:
        raise InputError(f"{file} is empty.")
    if stack := stacked.among(rows, shape, renames):
        top = stack.top(rows)
        grid = lay_out([*top, *rows[len(top) :]], len(top) - 1, stack.shape, {}, file)
        return stack.unstacked(grid, file)
    score, position = find_header(rows, shape, renames)
    if shape.headless and not score[0]:
        if len(rows) == 1:
            rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
        if not any(text_of(cell) for _, cells in rows for cell in cells[1:]):
            rows, position = [(0, ["ticker"]), *((at, cells[:1]) for at, cells in rows)], 0
    return lay_out(rows, position, shape, renames, file)


def from_sheets(
    sheets: Mapping[str, Sequence[Row]], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid:
    """The one sheet that has such a table."""
    scores = {name: find_header(rows, shape, renames)[0] for name, rows in sheets.items()}
    if not scores:
        raise InputError(f"{file} is empty.")
    best = max(scores, key=scores.__getitem__)
    alike = [name for name, score in scores.items() if score[0] and score[1] * 2 > scores[best][1]]
    if len(alike) > 1:
        raise InputError(f"{file} has a table on each of {listing(alike)}. Choose with --sheet.")
    return from_rows(sheets[best], shape, renames, file)
