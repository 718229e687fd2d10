"""Workbooks of each format, written cell by cell. A sheet is a dict of (row, column) -> value."""

import io
import struct

import xlsxwriter
import xlwt
from test_price_files import zipped

REF_ERROR = object()


def cells_of(rows):
    return {(row, at): cell for row, cells in enumerate(rows) for at, cell in enumerate(cells)}


def _by_row(sheet):
    rows = {}
    for (row, column), value in sorted(sheet.items()):
        rows.setdefault(row, {})[column] = value
    return rows.items()


def xlsx(*sheets):
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True, "strings_to_formulas": False}) as book:
        for number, cells in enumerate(sheets):
            sheet = book.add_worksheet(f"S{number}")
            for place, value in cells.items():
                if value is REF_ERROR:
                    sheet.write_formula(*place, "=B1", None, "#REF!")
                else:
                    sheet.write(*place, value)
    return sink.getvalue()


def xls(*sheets):
    book, sink = xlwt.Workbook(), io.BytesIO()
    for number, cells in enumerate(sheets):
        sheet = book.add_sheet(f"S{number}")
        for (row, column), value in cells.items():
            if value is REF_ERROR:
                sheet.row(row).set_cell_error(column, "#REF!")
            else:
                sheet.write(row, column, value)
    book.save(sink)
    return sink.getvalue()


def _record(kind, body=b""):
    def varint(number):
        return (
            bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)
        )

    return varint(kind) + varint(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(*sheets):
    texts = list({cell: 0 for sheet in sheets for cell in sheet.values() if isinstance(cell, str)})
    parts, listed, links = {}, b"", ""
    for number, sheet in enumerate(sheets):
        body = _record(129) + _record(148, bytes(16)) + _record(145)
        for row, cells in _by_row(sheet):
            body += _record(0, struct.pack("<I", row) + bytes(13))
            for column, value in cells.items():
                start = struct.pack("<II", column, 0)
                if value is REF_ERROR:
                    body += _record(3, start + b"\x17")
                elif isinstance(value, str):
                    body += _record(7, start + struct.pack("<I", texts.index(value)))
                else:
                    body += _record(5, start + struct.pack("<d", value))
        parts[f"xl/worksheets/sheet{number}.bin"] = body + _record(146) + _record(130)
        listed += _record(156, bytes(8) + _wide(f"rId{number}") + _wide(f"S{number}"))
        links += f'<Relationship Id="rId{number}" Target="worksheets/sheet{number}.bin"/>'
    parts["xl/workbook.bin"] = _record(131) + _record(143) + listed + _record(144) + _record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    parts["xl/sharedStrings.bin"] = _record(159, struct.pack("<II", len(texts), len(texts)))
    parts["xl/sharedStrings.bin"] += b"".join(_record(19, b"\0" + _wide(text)) for text in texts)
    return zipped(parts)


def ods_of(*tables):
    """An ods workbook whose sheets have these rows, given as XML."""
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    spaces += (
        ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    )
    body = "".join(
        f'<table:table table:name="S{number}">{rows}</table:table>'
        for number, rows in enumerate(tables)
    )
    body = f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
    document = f"<office:document-content{spaces}>{body}</office:document-content>"
    return zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": document}
    )


def ods_row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods_cell(value, times=1):
    start = f'<table:table-cell table:number-columns-repeated="{times}"'
    if value is REF_ERROR:
        start, value = f'{start} office:string-value="" calcext:value-type="error"', "#REF!"
    if isinstance(value, str):
        return f"{start}><text:p>{value}</text:p></table:table-cell>"
    return f"{start}/>" if value is None else f'{start} office:value="{value}"/>'


def ods(*sheets):
    tables = []
    for sheet in sheets:
        rows, next_row = "", 0
        for row, cells in _by_row(sheet):
            line, next_column = "", 0
            for column, value in cells.items():
                if column > next_column:
                    line += ods_cell(None, column - next_column)
                line, next_column = line + ods_cell(value), column + 1
            if row > next_row:
                rows += ods_row(ods_cell(None, 1024), row - next_row)
            rows, next_row = rows + ods_row(line), row + 1
        tables.append(rows + ods_row(ods_cell(None, 16384), 1_048_576 - next_row))
    return ods_of(*tables)


def excel_xml(*sheets):
    def cell(column, value):
        kind = "String" if isinstance(value, str) else "Number"
        if value is REF_ERROR:
            kind, value = "Error", "#REF!"
        return f'<Cell ss:Index="{column + 1}"><Data ss:Type="{kind}">{value}</Data></Cell>'

    body = ""
    for number, sheet in enumerate(sheets):
        rows = "".join(
            f'<Row ss:Index="{row + 1}">{"".join(map(cell, cells, cells.values()))}</Row>'
            for row, cells in _by_row(sheet)
        )
        body += f'<Worksheet ss:Name="S{number}"><Table>{rows}</Table></Worksheet>'
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return f"<Workbook xmlns={space} xmlns:ss={space}>{body}</Workbook>".encode()
