"""Split delimited text into rows: in bulk where they are regular, and one by one where not."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from capctl.arrays import Ints, Mask
from capctl.errors import InputError
from capctl.tables.encoding import pieces
from capctl.tables.layout import SEARCHED_CELLS, Row

# The start of a file that is searched for its delimiter.
SEARCHED_BYTES = 2_000_000
# Six fields for each of 15,000 tickers would fit.
_MOST_COLUMNS = 100_000
# A line that is added after the last, to show whether a quotation mark was left open.
_END = "\ue000end"
# Past this many bytes, it is worth loading Arrow's parser.
LARGE_TEXT = 200_000
BLOCK_BYTES = 4_000_000


class Block(NamedTuple):
    """Regular rows: each is on one line, and has one cell for each header."""

    places: Ints
    table: Any


def table_of(columns: Sequence[Sequence[str]]) -> Any:
    return pa.table({str(at): pa.array(cells, pa.string()) for at, cells in enumerate(columns)})


class Records:
    """Text that is split at one delimiter. With `trim`, spaces after a delimiter are dropped."""

    def __init__(self, data: bytes, delimiter: str, file: str, *, trim: bool = True) -> None:
        self.data, self.delimiter, self.file, self.trim = data, delimiter, file, trim

    def _from(self, offset: int, place: int) -> Iterator[tuple[int, int, list[str]]]:
        """Yield the first line, last line and cells of each row, from line `place` at `offset`."""
        stream, before = io.BytesIO(self.data), place - 1
        stream.seek(offset)
        lines = itertools.chain(map(bytes.decode, stream), ["\n", _END])
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self.trim)
        try:
            for cells in reader:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    raise InputError(
                        f"{self.file} is cut off: a quotation mark on line {place} never closes."
                    )
                if len(cells) > _MOST_COLUMNS:
                    raise InputError(
                        f"{self.file}, line {place}: it has over {_MOST_COLUMNS:,} cells, the "
                        "limit for a line."
                    )
                yield place, before + reader.line_num, cells
                place = before + reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{self.file}, line {place}: a cell has over {csv.field_size_limit():,} "
                "characters. A quotation mark may be left open, or the file may not be a table."
            ) from None

    def head(self, most: int) -> list[Row]:
        """Return the first rows, as far as they can be read with this delimiter."""
        rows: list[Row] = []
        size = 0
        try:
            for place, _, cells in itertools.islice(self._from(0, 1), most):
                rows += [(place, cells)] if cells else []
                if (size := size + len(cells)) > SEARCHED_CELLS:
                    break
        except InputError:
            pass
        return rows

    def rows(self) -> list[Row]:
        return [(place, cells) for place, _, cells in self._from(0, 1) if cells]

    def under(self, header_place: int, width: int) -> tuple[list[Block], list[Row]]:
        """Return the regular rows under the header, and all the other rows under it."""
        stream = io.BytesIO(self.data)
        for _ in range(header_place - 1):
            stream.readline()
        records = self._from(stream.tell(), header_place)
        _, header_end, _ = next(records)
        if len(self.data) > LARGE_TEXT:
            return self._in_bulk(header_end, width)
        regular: list[Row] = []
        others: list[Row] = []
        for place, end, cells in records:
            if cells:
                (regular if place == end and len(cells) == width else others).append((place, cells))
        if not regular:
            return [], others
        places, rows = zip(*regular, strict=True)
        return [Block(np.array(places, np.intp), table_of(list(zip(*rows, strict=True))))], others

    def _in_bulk(self, done: int, width: int) -> tuple[list[Block], list[Row]]:
        """Do what `under` does, with Arrow's parser. `done` is the last line already read."""
        blocks: list[Block] = []
        others: list[Row] = []
        first = 1
        for offset, piece in pieces(self.data, BLOCK_BYTES):
            lines, starts, regular, empty = self._lines(piece, width)
            regular[: max(0, done + 1 - first)] = False
            for at in np.flatnonzero(~regular & ~empty).tolist():
                if first + at > done:
                    place, done, cells = next(self._from(offset + starts[at], first + at))
                    regular[at : done + 1 - first] = False
                    others += [(place, cells)] if cells else []
            if regular.any():
                text = pa.py_buffer(piece)
                if not regular.all():
                    size = int(np.diff(starts)[regular].sum())
                    text = lines.filter(pa.array(regular)).buffers()[2][:size]
                blocks.append(Block(np.flatnonzero(regular) + first, self._parsed(text, width)))
            first += len(lines)
        return blocks, others

    def _lines(self, piece: bytes, width: int) -> tuple[Any, Ints, Mask, Mask]:
        """Return a piece's lines, their offsets, which are regular, and which are empty."""
        codes = np.frombuffer(piece, np.uint8)
        starts = np.concatenate([[0], np.flatnonzero(codes[:-1] == ord("\n")) + 1, [len(piece)]])
        lengths = np.diff(starts)
        buffers = [None, pa.py_buffer(starts.astype(np.int64)), pa.py_buffer(piece)]
        lines = pa.Array.from_buffers(pa.large_binary(), len(lengths), buffers)
        empty = np.isin(codes[starts[:-1]], list(b"\r\n"))
        marks, regular = codes == ord(self.delimiter), ~empty
        if b'"' in piece:
            mark = re.escape(self.delimiter).replace("\\\t", "\t")
            cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
            sound = pc.match_substring_regex(lines, rf"^{cell}(?:{mark}{cell})*\r?\n?$")
            regular &= sound.to_numpy(zero_copy_only=False)
            quoted = np.logical_xor.accumulate(codes == ord('"'))
            marks &= quoted == np.repeat(np.append(False, quoted[starts[1:-1] - 1]), lengths)
        regular &= np.diff(np.flatnonzero(marks).searchsorted(starts)) == width - 1
        return lines, starts, regular, empty

    def _parsed(self, text: Any, width: int) -> Any:
        import pyarrow.csv

        names = [str(at) for at in range(width)]
        return pyarrow.csv.read_csv(
            text,
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=text.size + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
