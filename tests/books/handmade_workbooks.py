"""Writes the same content in each workbook format, for the tests of the readers.

No light library writes .xlsb or .ods, so those two are put together here, with only the parts
that a reader needs.
"""

import struct
import zipfile
from dataclasses import dataclass, field
from datetime import date
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt

NOT_AVAILABLE = object()  # the error #N/A


class Shown(int):
    """A whole number with a format, and the text that the format makes of it."""

    def __new__(cls, number, number_format, text):
        shown = super().__new__(cls, number)
        shown.number_format = number_format
        shown.text = text
        return shown


@dataclass
class Content:
    """The content of the sheet "Book". A hidden sheet "Old" holds the same."""

    rows: list
    merged_down: list = field(default_factory=list)  # areas two rows high, as (top row, column)
    hidden_rows: tuple = ()
    is_1904: bool = False
    has_total_row: bool = False  # whether an .xlsb holds an Excel table whose last row is that

    def cells(self):
        """Yield the row, the column and the value of each filled cell."""
        for r, row in enumerate(self.rows):
            yield from ((r, c, value) for c, value in enumerate(row) if value is not None)

    def number_formats(self):
        return [value.number_format for _, _, value in self.cells() if isinstance(value, Shown)]

    def day_number(self, day):
        return (day - (date(1904, 1, 1) if self.is_1904 else date(1899, 12, 30))).days


def write_xlsx(path, content):
    with xlsxwriter.Workbook(path, {"date_1904": content.is_1904}) as workbook:
        as_date = workbook.add_format({"num_format": "yyyy-mm-dd"})
        for title in ("Book", "Old"):
            sheet = workbook.add_worksheet(title)
            for r, c in content.merged_down:
                sheet.merge_range(r, c, r + 1, c, "")
            for r, c, value in content.cells():
                if value is NOT_AVAILABLE:
                    sheet.write_formula(r, c, "=NA()", None, "#N/A")
                elif isinstance(value, Shown):
                    sheet.write(
                        r, c, value, workbook.add_format({"num_format": value.number_format})
                    )
                else:
                    sheet.write(r, c, value, as_date if isinstance(value, date) else None)
            for r in content.hidden_rows:
                sheet.set_row(r, None, None, {"hidden": True})
        sheet.hide()


def write_xls(path, content):
    workbook = xlwt.Workbook()
    as_date = xlwt.easyxf(num_format_str="yyyy-mm-dd")
    workbook.dates_1904 = content.is_1904
    for title in ("Book", "Old"):
        sheet = workbook.add_sheet(title)
        for r, c, value in content.cells():
            if value is NOT_AVAILABLE:
                sheet.row(r).set_cell_error(c, 0x2A)
            elif isinstance(value, date):
                sheet.write(r, c, content.day_number(value), as_date)
            elif isinstance(value, Shown):
                sheet.write(r, c, value, xlwt.easyxf(num_format_str=value.number_format))
            else:
                sheet.write(r, c, value)
        for r, c in content.merged_down:
            sheet.merge(r, r + 1, c, c)
        for r in content.hidden_rows:
            sheet.row(r).hidden = True
    sheet.visibility = 1
    workbook.save(str(path))


def _record(kind, body=b""):
    """Return a record of an .xlsb. The numbers of its kinds are those of [MS-XLSB]."""

    def varint(n):
        return bytes([n]) if n < 128 else bytes([n % 128 + 128]) + varint(n // 128)

    return varint(kind) + varint(len(body)) + body


def _utf16_string(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_sheet_records(content):
    size = struct.pack("<4I", 0, len(content.rows) - 1, 0, len(content.rows[0]) - 1)
    sheet = [_record(129), _record(148, size), _record(145)]
    for r, row in enumerate(content.rows):
        flags = 0x10 if r in content.hidden_rows else 0
        sheet.append(_record(0, struct.pack("<IIHBBBI", r, 0, 300, 0, flags, 0, 0)))
        for c, value in enumerate(row):
            style = int(isinstance(value, date))
            if isinstance(value, Shown):
                style = 2 + content.number_formats().index(value.number_format)
            start = struct.pack("<II", c, style)
            if value is NOT_AVAILABLE:
                sheet.append(_record(3, start + b"\x2a"))
            elif isinstance(value, str):
                sheet.append(_record(6, start + _utf16_string(value)))
            elif value is not None:
                number = content.day_number(value) if isinstance(value, date) else value
                sheet.append(_record(5, start + struct.pack("<d", number)))
    sheet.append(_record(146))
    sheet += [_record(176, struct.pack("<4I", r, r + 1, c, c)) for r, c in content.merged_down]
    return sheet


def write_xlsb(path, content):
    sheet = _xlsb_sheet_records(content)
    book = [_record(131), _record(153, struct.pack("<III", content.is_1904, 0, 0)), _record(143)]
    for hidden, title in enumerate(("Book", "Old")):
        book.append(
            _record(
                156,
                struct.pack("<II", hidden, hidden + 1) + _utf16_string("r") + _utf16_string(title),
            )
        )
    book += [_record(144), _record(157, bytes(26)), _record(132)]
    formats = dict(enumerate(content.number_formats(), 164))
    styles = [_record(615, struct.pack("<I", len(formats)))]
    styles += [_record(44, struct.pack("<H", n) + _utf16_string(f)) for n, f in formats.items()]
    styles += [_record(616), _record(617, struct.pack("<I", 2 + len(formats)))]
    styles += [_record(47, struct.pack("<HH12x", 0, shown)) for shown in (0, 14, *formats)]
    with zipfile.ZipFile(path, "w") as archive:
        if content.has_total_row:
            area = (0, len(content.rows) - 1, 0, len(content.rows[0]) - 1)
            archive.writestr("xl/tables/t.bin", _record(343, struct.pack("<8I", *area, 0, 1, 1, 1)))
            archive.writestr(
                "xl/worksheets/_rels/sheet1.bin.rels",
                '<Relationships><Relationship Id="t" Target="../tables/t.bin" Type="x/table"/>'
                "</Relationships>",
            )
        archive.writestr("xl/workbook.bin", b"".join(book))
        archive.writestr("xl/styles.bin", b"".join([*styles, _record(618)]))
        archive.writestr("xl/worksheets/sheet1.bin", b"".join([*sheet, _record(130)]))
        for part, target in (
            ("_rels/", "xl/workbook"),
            ("xl/_rels/workbook.bin", "worksheets/sheet1"),
        ):
            kind = "worksheet" if part.startswith("xl") else "officeDocument"
            archive.writestr(
                f"{part}.rels",
                f'<Relationships><Relationship Id="r" Target="{target}.bin" Type="http://schemas.'
                f'openxmlformats.org/officeDocument/2006/relationships/{kind}"/></Relationships>',
            )


def _ods_cell(value, span):
    if value is NOT_AVAILABLE:
        kind = 'table:formula="of:=NA()" office:value-type="string" office:string-value=""'
        shown = "#N/A"
    elif value is None:
        return "<table:table-cell/>"
    elif isinstance(value, str) and value.startswith("="):
        return f'<table:table-cell table:formula="of:{value}"/>'
    elif isinstance(value, str):
        kind = 'office:value-type="string"'
        shown = escape(value)
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value}"'
        shown = value
    else:
        kind = f'office:value-type="float" office:value="{value}"'
        shown = value.text if isinstance(value, Shown) else value
    return (
        f'<table:table-cell {kind} table:number-rows-spanned="{span}">'
        f"<text:p>{shown}</text:p></table:table-cell>"
    )


def write_ods(path, content):
    hidden = dict.fromkeys(content.hidden_rows, "filter")
    rows = "".join(
        f'<table:table-row table:visibility="{hidden.get(r, "visible")}">'
        + "".join(
            _ods_cell(v, 2 if (r, c) in content.merged_down else 1) for c, v in enumerate(row)
        )
        + "</table:table-row>"
        for r, row in enumerate(content.rows)
    )
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0"'
        for prefix in ("office", "table", "text", "style")
    )
    day_zero = "1904-01-01" if content.is_1904 else "1899-12-30"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>"
            '<style:style style:name="hidden" style:family="table">'
            '<style:table-properties table:display="false"/></style:style>'
            "</office:automatic-styles><office:body><office:spreadsheet>"
            f'<table:calculation-settings><table:null-date table:date-value="{day_zero}"/>'
            f'</table:calculation-settings><table:table table:name="Book">{rows}</table:table>'
            f'<table:table table:name="Old" table:style-name="hidden">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "xlsb": write_xlsb, "ods": write_ods}
