"""Laid-out sheets as SpreadsheetML (ECMA-376, part 1, chapter 18), with every element in the schema's order.

The parts are joined as text, in a twentieth of the time that openpyxl takes to build them.
"""

import re
from collections.abc import Iterator, Sequence
from html import escape
from typing import NamedTuple

from adam.archives import zipped
from adam.files import now

Value = str | float | None

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"

_WRAPPED = '<alignment horizontal="left" vertical="top" wrapText="1"/>'
#: Each look's font, fill, border and alignment. In the file each is followed by its twin with a quote prefix.
_LOOKS = {
    "normal": (0, 0, 0, ""),
    "line": (1, 0, 0, ""),
    "title": (2, 0, 0, ""),
    "header": (3, 2, 0, _WRAPPED),
    "body": (1, 0, 1, _WRAPPED),
}
_FONTS_FILLS_BORDERS = (
    '<fonts count="4"><font><sz val="11"/><name val="Calibri"/></font><font><sz val="9"/><name val="Arial"/></font>'
    '<font><b/><sz val="12"/><name val="Arial"/></font>'
    '<font><b/><sz val="9"/><color rgb="FFFFFFFF"/><name val="Arial"/></font></fonts>'
    '<fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FF24405F"/></patternFill></fill></fills>'
    '<borders count="2"><border><left/><right/><top/><bottom/><diagonal/></border>'
    '<border><left/><right/><top/><bottom style="thin"><color rgb="FFD0D5DB"/></bottom><diagonal/></border></borders>'
)
#: Excel would read _x0041_ as the character with that code.
_LIKE_A_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


class Worksheet(NamedTuple):
    name: str
    above: Sequence[str]
    #: The header, then the body.
    rows: Sequence[Sequence[Value]]
    widths: Sequence[int]
    heights: Sequence[int]
    frozen: int

    @property
    def top(self) -> int:
        """The header's row, which an empty one parts from any lines above."""
        return len(self.above) + 2 if self.above else 1

    @property
    def corner(self) -> tuple[str, int]:
        """The last column and row."""
        return _letters(max(1, *map(len, self.rows))), self.top + len(self.rows) - 1


def package(sheets: Sequence[Worksheet], title: str) -> bytes:
    related = {f"worksheets/sheet{n}.xml": "worksheet" for n in range(1, len(sheets) + 1)} | {"styles.xml": "styles"}
    roots = {
        "xl/workbook.xml": f"{_RELATIONSHIPS}/officeDocument",
        "docProps/core.xml": f"{_PACKAGE}/relationships/metadata/core-properties",
    }
    return zipped(
        {
            "[Content_Types].xml": _content_types(related),
            "_rels/.rels": _relationships(roots),
            "docProps/core.xml": _properties(title),
            "xl/workbook.xml": _workbook(sheets),
            "xl/_rels/workbook.xml.rels": _relationships({n: f"{_RELATIONSHIPS}/{t}" for n, t in related.items()}),
            "xl/styles.xml": _styles(),
            **{f"xl/{name}": "".join(_worksheet(sheet)) for name, sheet in zip(related, sheets, strict=False)},
        }
    )


def _content_types(related: dict[str, str]) -> str:
    types = {
        "docProps/core.xml": "application/vnd.openxmlformats-package.core-properties+xml",
        "xl/workbook.xml": f"{_TYPE}.sheet.main+xml",
        **{f"xl/{name}": f"{_TYPE}.{kind}+xml" for name, kind in related.items()},
    }
    overrides = "".join(f'<Override PartName="/{name}" ContentType="{kind}"/>' for name, kind in types.items())
    return (
        f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>'
    )


def _relationships(targets: dict[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listed}</Relationships>'


def _properties(title: str) -> str:
    moment = f'xsi:type="dcterms:W3CDTF">{now().isoformat()}Z'
    return (
        f'<cp:coreProperties xmlns:cp="{_PACKAGE}/metadata/core-properties" xmlns:dc="http://purl.org/dc/elements/1.1/"'
        ' xmlns:dcterms="http://purl.org/dc/terms/" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
        f"<dc:creator>adam-tlf</dc:creator><dc:title>{escape(title)}</dc:title>"
        f"<dcterms:created {moment}</dcterms:created><dcterms:modified {moment}</dcterms:modified></cp:coreProperties>"
    )


def _workbook(sheets: Sequence[Worksheet]) -> str:
    """Lists the sheets, with the range of each one's filter and the header to repeat on its printed pages."""
    listed = names = ""
    for index, sheet in enumerate(sheets):
        quoted, top, (column, row) = escape(sheet.name.replace("'", "''")), sheet.top, sheet.corner
        listed += f'<sheet name="{escape(sheet.name)}" sheetId="{index + 1}" r:id="rId{index + 1}"/>'
        names += (
            f'<definedName name="_xlnm._FilterDatabase" localSheetId="{index}" hidden="1">'
            f"'{quoted}'!$A${top}:${column}${row}</definedName>"
            f"""<definedName name="_xlnm.Print_Titles" localSheetId="{index}">'{quoted}'!${top}:${top}</definedName>"""
        )
    return (
        f'<workbook {_MAIN} xmlns:r="{_RELATIONSHIPS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets><definedNames>{names}</definedNames></workbook>"
    )


def _styles() -> str:
    formats = [
        f'<xf numFmtId="0" fontId="{font}" fillId="{fill}" borderId="{border}" xfId="0" quotePrefix="{quoted}" '
        f'applyFont="1" applyFill="1" applyBorder="1" applyAlignment="1">{alignment}</xf>'
        for font, fill, border, alignment in _LOOKS.values()
        for quoted in (0, 1)
    ]
    return (
        f"<styleSheet {_MAIN}>{_FONTS_FILLS_BORDERS}"
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{len(formats)}">{"".join(formats)}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )


def _worksheet(sheet: Worksheet) -> Iterator[str]:
    top, (column, row) = sheet.top, sheet.corner
    yield (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="A1:{column}{row}"/>'
        f'<sheetViews><sheetView showGridLines="0" workbookViewId="0"><pane xSplit="{sheet.frozen}" ySplit="{top}" '
        f'topLeftCell="{_letters(sheet.frozen + 1)}{top + 1}" activePane="bottomRight" state="frozen"/>'
        '</sheetView></sheetViews><sheetFormatPr defaultRowHeight="15"/>'
    )
    widths = "".join(f'<col min="{n}" max="{n}" width="{w}" customWidth="1"/>' for n, w in enumerate(sheet.widths, 1))
    yield f"<cols>{widths}</cols><sheetData>" if widths else "<sheetData>"
    for number, line in enumerate(sheet.above, 1):
        yield f'<row r="{number}">{_cells([line], number, "line" if number > 1 else "title")}</row>'
    for number, (values, height) in enumerate(zip(sheet.rows, sheet.heights, strict=True), top):
        cells = _cells(values, number, "body" if number > top else "header")
        yield f'<row r="{number}" ht="{height}" customHeight="1">{cells}</row>'
    yield (
        f'</sheetData><autoFilter ref="A{top}:{column}{row}"/>'
        '<pageMargins left="0.75" right="0.75" top="1" bottom="1" header="0.5" footer="0.5"/>'
        '<pageSetup orientation="landscape" fitToHeight="0"/></worksheet>'
    )


def _cells(values: Sequence[Value], row: int, look: str) -> str:
    style = 2 * list(_LOOKS).index(look)
    return "".join(_cell(value, f"{_letters(column)}{row}", style) for column, value in enumerate(values, 1))


def _cell(value: Value, place: str, style: int) -> str:
    if value is None or value == "":
        return f'<c r="{place}" s="{style}"/>'
    if not isinstance(value, str):
        return f'<c r="{place}" s="{style}"><v>{value}</v></c>'
    # The quote prefix keeps text from becoming a formula when the cell is edited.
    style += value[0] in "=+-@'"
    text = _LIKE_A_CODE.sub("_x005F_", escape(value, quote=False)).replace("\r", "&#13;")
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _letters(column: int) -> str:
    """A for the first column, AA for the 27th."""
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)
