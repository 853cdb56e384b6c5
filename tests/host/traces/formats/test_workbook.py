import io
import zipfile
from datetime import datetime

from tests.host.traces.checks import energies, exactly, times, total

SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
RELATIONS = f"{SCHEMAS}/officeDocument/2006/relationships"
DATE, TIME, DATE_TIME = 1, 2, 3
STYLES = "".join(f'<xf numFmtId="{number}"/>' for number in (0, 14, 21, 22))


def cell(place, value):
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    number, style = value if isinstance(value, tuple) else (value, 0)
    return f'<c r="{place}" s="{style}"><v>{number!r}</v></c>'


def relations(*targets):
    links = "".join(
        f'<Relationship Id="r{n}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        for n, (kind, target) in enumerate(targets)
    )
    return f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def workbook(**sheets):
    """The least xlsx file. A cell is text, a number, or (number, style)."""
    listed = "".join(
        f'<sheet name="{name}" sheetId="{n + 1}" r:id="r{n}"/>' for n, name in enumerate(sheets)
    )
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": relations(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{RELATIONS}"><sheets>{listed}</sheets>'
        "</workbook>",
        "xl/_rels/workbook.xml.rels": relations(
            *(("worksheet", f"worksheets/{name}.xml") for name in sheets)
        ),
        "xl/styles.xml": f"<styleSheet {MAIN}><cellXfs>{STYLES}</cellXfs></styleSheet>",
    }
    for name, rows in sheets.items():
        body = "".join(
            f'<row r="{n}">{"".join(cell("ABC"[i] + str(n), v) for i, v in enumerate(row))}</row>'
            for n, row in enumerate(rows, 1)
        )
        parts[f"xl/worksheets/{name}.xml"] = (
            f"<worksheet {MAIN}><sheetData>{body}</sheetData></worksheet>"
        )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def watts(power_w):
    return [["time_s", "power_w"], [0, power_w], [1, power_w]]


def test_dates_under_a_title(read):
    rows = [[(45304 + hour / 24, DATE_TIME), 2] for hour in (22, 23, 24)]
    trace = read(workbook(Log=[["Roof panel"], [], ["Time", "Power (W)"], *rows]))
    assert (times(trace), total(trace)) == ([3600, 7200, 10800], 21600)
    assert trace.started_at == datetime(2024, 1, 13, 22)


def test_split_date_and_time_cells(read):
    rows = [[(45304 + hour // 24, DATE), (hour % 24 / 24, TIME), 2] for hour in (22, 23, 24)]
    assert times(read(workbook(Log=[["Date", "Time", "P (W)"], *rows]))) == [3600, 7200, 10800]


def test_tiny_numbers_keep_their_digits(read):
    assert energies(read(workbook(Log=watts(1.234567e-12)))) == exactly([1.234567e-12] * 2)


def test_errors_name_the_row(refusal):
    content = workbook(Log=[[], ["time_s", "energy_j"], [0, 1], [], [1, -1]])
    assert refusal(content).startswith(", line 5:")


def test_the_only_sheet_with_a_table_is_read(read):
    assert total(read(workbook(Cover=[["Report"], ["Year", 2024]], Empty=[], Log=watts(3)))) == 6


def test_two_tables_need_a_choice(read, refusal):
    content = workbook(East=watts(1), West=watts(2))
    assert "'East', 'West'; set --sheet" in refusal(content)
    assert total(read(content, sheet="West")) == total(read(content, sheet="2")) == 4
    assert "no sheet 'North'" in refusal(content, sheet="North")


def test_a_damaged_workbook_is_refused(refusal):
    assert "cannot open the workbook" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))
