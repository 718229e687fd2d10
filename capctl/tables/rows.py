"""Choose the sheet and the layout, and turn rows of cells into a grid."""

from collections.abc import Iterable, Mapping, Sequence

from capctl.errors import InputError
from capctl.tables import across, headless, stacked
from capctl.tables.cells import text_of
from capctl.tables.layout import Grid, HeaderScore, Row, find_header, lay_out
from capctl.tables.vocabulary import Shape
from capctl.words import listing


def repeating_layout(
    rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]
) -> across.Across | stacked.Stack | None:
    """Return the layout of a table that has a column per day, or columns for each ticker."""
    return across.among(rows, shape, renames) or stacked.among(rows, shape, renames)


def lacks_header(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]) -> bool:
    """Return whether the rows have no header, in a kind of input that needs none."""
    if not shape.headless:
        return False
    score, position = find_header(rows, shape, renames)
    if not score.is_complete:
        return True
    found = shape.match([text_of(cell) for cell in rows[position][1]], renames)
    return len(found) == 1 and headless.is_amid_tickers(rows, position, found["ticker"])


def from_rows(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str], file: str) -> Grid:
    """Return the table among a sheet's rows."""
    if not rows:
        raise InputError(f"{file} is empty.")
    if layout := repeating_layout(rows, shape, renames):
        top = layout.top(rows)
        grid = lay_out([*top, *rows[len(top) :]], len(top) - 1, layout.shape, {}, file)
        return layout.unstacked(grid, file)
    if lacks_header(rows, shape, renames) and (headed := headless.with_header(rows)):
        return lay_out(*headed, shape, {}, file)
    return lay_out(rows, find_header(rows, shape, renames)[1], shape, renames, file)


def sheet_score(rows: Sequence[Row], shape: Shape, renames: Mapping[str, str]) -> HeaderScore:
    """Return how well a sheet's header fits this kind of input."""
    score, _ = find_header(rows, shape, renames)
    if not score.is_complete and across.among(rows, shape, renames):
        return score._replace(is_complete=True, known_fields=1)
    return score


def from_sheets(
    sheets: Mapping[str, Sequence[Row]], shape: Shape, renames: Mapping[str, str], file: str
) -> Grid:
    """Return the table on the one sheet that has this kind of input."""
    scores = {name: sheet_score(rows, shape, renames) for name, rows in sheets.items()}
    if not scores:
        raise InputError(f"{file} is empty.")
    best = max(scores, key=scores.__getitem__)
    alike = [
        name
        for name, score in scores.items()
        if score.is_complete and score.known_fields * 2 > scores[best].known_fields
    ]
    if len(alike) > 1:
        raise several_sheets(file, alike)
    return from_rows(sheets[best], shape, renames, file)


def several_sheets(file: str, names: Iterable[str]) -> InputError:
    quoted = listing(f'"{name}"' for name in names)
    return InputError(f"{file} has several tables that fit: {quoted}. Choose one with --sheet.")
