"""Text that starts with a tag: Excel's XML spreadsheet, a web page, or XML that is not read."""

import re

from capctl.errors import InputError
from capctl.tables.content import unread_format
from capctl.tables.layout import Row

_HTML = (
    rb"<(?:!doctype html|html|head|body|table|meta|link|script|style|title"
    rb"|div|span|p|h\d|section|article|main|center)[\s>/]"
)
# The start of a file that is searched for signs of its format.
_HEAD_BYTES = 4000


def is_markup(data: bytes) -> bool:
    """Return whether text is XML or HTML. A header such as <DATE>,<CLOSE> is neither."""
    head = data[:_HEAD_BYTES].lstrip()
    if re.match(rb"<\w+>[,;\t|]", head):
        return False
    return bool(re.match(rb"<[!?]|<[\w:]+\s+[\w:]+=|<[\w:]+>\s*<|(?i:" + _HTML + b")", head))


def is_spreadsheet(data: bytes) -> bool:
    """Return whether markup is Excel's XML spreadsheet."""
    # Every text is tested for markup, and few need the modules that read it.
    from capctl.tables.sheets import xml_formats

    head = data[:_HEAD_BYTES]
    has_workbook = bool(re.search(rb"<(?:\w+:)?Workbook\b", head))
    return has_workbook and xml_formats.EXCEL_NAMESPACE.encode() in head


def sheets_of(data: bytes, file: str, sheet: str | None) -> dict[str, list[Row]]:
    """Return a spreadsheet's sheets or a page's tables by name, or only `sheet` if it is one."""
    from capctl.tables import workbooks
    from capctl.tables.sheets import web_page, xml_formats

    workbooks.refuse_large(len(data), file)
    if is_spreadsheet(data):
        return xml_formats.excel_sheets(data, file, sheet)
    tags = re.sub(rb"<\?.*?\?>|<!--.*?-->", b"", data[:_HEAD_BYTES], flags=re.DOTALL).lstrip()
    if not re.match(_HTML + rb"|<!--|$", tags, re.IGNORECASE):
        raise unread_format(file, "an XML document")
    if tables := web_page.sheets_of(data.decode(), file, sheet):
        return tables
    raise wrong_page(file, "no table")


def wrong_page(file: str, holding: str) -> InputError:
    """Return the error for a web page that lacks the table that was wanted."""
    return InputError(
        f"{file} is a web page (HTML) with {holding} in it. The site may have sent a consent or "
        "error page in place of the download: fetch the file again."
    )
