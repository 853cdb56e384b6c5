"""One table, saved and packed in the ways that people and their programs do."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from lazynode_hil.errors import InputError
from lazynode_host.traces import read_trace
from lazynode_host.traces.tables import delimited, source
from tests.host.traces.checks import energies, exactly, table, times, warned

TEXT = table("Time (s),Power (µW)", "0,1.5", "2,2000.25", "4,3")
ENERGIES_J = [3e-6, 4000.5e-6, 6e-6]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


SEMICOLONS = TEXT.replace(",", ";").replace(".", ",")
FORMS = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252", "cp1251")},
    **{name: TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "CR LF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "CR CR LF": TEXT.replace("\n", "\r\r\n"),
    "no last newline": TEXT.rstrip(),
    "padding": TEXT + "\0" * 500,
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", " | "),
    "spaces": TEXT.replace(",", "    ").replace("\n", "\n  "),
    "comma and tab": TEXT.replace(",", ",\t"),
    "decimal commas": SEMICOLONS,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "thousands points": SEMICOLONS.replace("2000", "2.000"),
    "thousands spaces": SEMICOLONS.replace("2000", "2\u00a0000"),
    "thousands commas": TEXT.replace("2000.25", '"2,000.25"'),
    "quoted decimal commas": TEXT.replace("1.5", '"1,5"').replace("2000.25", '"2000,25"'),
    "all quoted": '"' + TEXT.rstrip().replace(",", '","').replace("\n", '"\n"') + '"',
    "quoted after a space": TEXT.replace(",1.5", ', "1.5"'),
    "trailing delimiter": TEXT.replace("\n", ",\n"),
    "trailing delimiter in rows": TEXT.replace("\n", ",\n").replace("),\n", ")\n"),
    "title": "Power log, roof\nRate,10\nSerial,4711\n\n" + TEXT,
    "padded title": "Energy report 2024,\n,\n" + TEXT,
    "comments": "# by logger 3\n#" + TEXT.replace("\n2,", '\n# 3" panel\n2,'),
    "empty rows": TEXT.replace("\n", "\n\n,\n  \n"),
    "footer": TEXT + "\nExported by the logger\n",
    "total row": TEXT + "Total,2004.75\n",
    "repeated header": TEXT.replace("\n2,", "\nTime (s),Power (µW)\n2,"),
    "lower case": TEXT.lower(),
    "upper case": TEXT.upper(),
    "units row": TEXT.replace("Time (s),Power (µW)", "Time,Power\ns,µW"),
    "units in cells": table("Time (s),Power", "0,1.5 µW", "2,2.00025 mW", "4,3uW"),
    "text over lines": table("Time (s),Power (µW),Note", '0,1.5,"a,\nb"', "2,2000.25,", '4,3,5"'),
    "records": '[{"t_s":0,"p_uW":1.5},{"t_s":2,"p_uW":2000.25},{"t_s":4,"p_uW":3}]',
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(only=TEXT),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_arrivals(read, form):
    trace = read(FORMS[form])
    assert times(trace) == [2, 4, 6]
    assert energies(trace) == exactly(ENERGIES_J)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMS["gzip"])))
    trace = read_trace("-")
    assert (trace.name, energies(trace)) == ("standard input", exactly(ENERGIES_J))


def test_a_guessed_code_page_is_reported_and_can_be_set(read, refusal):
    content = table("t (s),Мощность (W),x (W)", "0,1,5", "1,2,5").encode("cp1251")
    assert warned(read(content, column=2), "line 1", "--encoding")
    assert energies(read(content, column="мощность", encoding="cp1251")) == [1, 2]
    assert "--encoding" in refusal(content, encoding="utf-8")
    assert "--encoding" in refusal(content, encoding="no-such-page")


@pytest.mark.parametrize("page", ["cp437", "mac_greek"])
def test_a_garbled_prefix_is_never_dropped(refusal, page):
    micro = "µ" if page == "cp437" else "μ"
    assert "--unit" in refusal(TEXT.replace("µ", micro).encode(page))


def test_dropped_lines_are_counted(read):
    assert warned(read(FORMS["total row"]), "dropped 1 line", "line 5", "'Total'")
    assert warned(read(table("t_s,p_w,x", "0,1,1", "1,2,1", "2,3")), "too few fields", "line 4")


def test_lines_are_counted_through_text_that_spans_them(refusal):
    content = table("time_s,energy_j,note", '0,1,"one\ntwo"', "", "1,-1,x")
    assert refusal(content).startswith(", line 5:")


def test_lines_are_counted_across_chunks(refusal, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_BYTES", 16)
    content = table("time_s,energy_j", *(f'"{n}",1\n' for n in range(50)), "50,-1")
    assert refusal(content).startswith(", line 102:")


def test_an_open_quote_cannot_swallow_rows(refusal):
    message = refusal(table("t_s,p_w,note", "0,1,a", '1,1,"b', "2,1,c", "3,1,d"))
    assert message.startswith(", line 3: a quotation mark")


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [
        (table("t_s,p_w", '0,"1,234"', "1,12"), 1234, 1.234),
        (table("t_s\tp_w", "0\t1,234", "1\t12"), 1234, 1.234),
        (table("t_s;p_w", "0;1.234", "1;12"), 1.234, 1234),
    ],
)
def test_an_ambiguous_mark_is_refused(read, refusal, content, as_point, as_comma):
    assert "--decimal" in refusal(content)
    assert energies(read(content, decimal=".")) == [as_point, 12]
    assert energies(read(content, decimal=",")) == [as_comma, 12]


def test_another_column_settles_the_mark(read):
    assert energies(read(table("t_s;p_w;temp", "0;1.234;20,5", "1;12;21"))) == [1234, 12]


def test_mixed_marks_are_refused(refusal):
    assert refusal(table("t_s;p_w", "0;1.5", "1;2,5", "2;3.5")).startswith(", line 3:")


def test_one_column_with_decimal_commas(read, refusal):
    content = table("Power (W)", "1,5", "2,5")
    assert "--column" in refusal(content, sample_period_s=1)
    assert energies(read(content, sample_period_s=1, decimal=",")) == [1.5, 2.5]


@pytest.mark.parametrize("negative", ["−2", "(2)", "2-"])
def test_spellings_of_a_negative_number(read, negative):
    assert energies(read(table("t_s,V,I (A)", f"0,-3,{negative}", "1,1,1"))) == [6, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes(range(256)) * 4, "neither text"),
        (FORMS["gzip"][:-12], "cannot unpack"),
        (zipped(a=TEXT, b=TEXT), "'a', 'b'"),
        (zipped(a=FORMS["zip"]), "holds another"),
        ('{"a": [1, ', "broken JSON"),
        ('{"a": 1}', "no list of records"),
        ("1," * 2**20, "1 MiB"),
        ("1," * 3000, "columns"),
    ],
    ids=lambda value: value if len(value) < 16 else "",
)
def test_other_content_is_refused(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_an_unreadable_path_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="check the path"):
        read_trace(tmp_path / name)


def test_a_file_over_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10)
    monkeypatch.delattr(source, "_drain")
    (tmp_path / "large").write_text(TEXT)
    with pytest.raises(InputError, match="size limit"):
        read_trace(tmp_path / "large")


LONG = (TEXT + "5,1\n" * 5000).encode()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LONG),
        gzip.compress(LONG) + gzip.compress(b"6,1\n"),
        bz2.compress(LONG),
        lzma.compress(LONG),
        zipped(only=LONG),
    ],
    ids=["gzip", "gzip with a short last member", "bzip2", "xz", "zip"],
)
def test_the_limit_holds_for_the_unpacked_size(refusal, monkeypatch, content):
    monkeypatch.setattr(source, "MAX_BYTES", 10_000)
    assert len(content) < 10_000
    assert "size limit" in refusal(content)


def test_too_many_rows_are_refused(refusal, monkeypatch):
    monkeypatch.setattr(source, "MAX_ROWS", 1000)
    assert "limit of 1,000 rows" in refusal(LONG)


def test_a_second_table_is_not_read_as_more_of_the_first(refusal):
    content = table("t_s,p_w", "0,1", "1,1", "t_s,p_mw", "2,1000", "3,1000")
    assert refusal(content).startswith(", line 4: another table")


def test_spaces_in_names_never_shift_the_columns(read, refusal):
    tabbed = table("Sensor 1 at 2 m", "t_s\tSensor 1\tSensor 2\tp_w", "0\t7\t8\t1", "1\t7\t8\t2")
    assert energies(read(tabbed)) == [1, 2]
    assert "--column" in refusal(table("t_s air temp p_w rh", "0 20 1 55", "1 20 2 55"))


def test_an_earlier_table_is_not_dropped_silently(read, refusal):
    content = table("t_s,p_w", "0,1", "1,1", "t_s,p_w,temp", "2,1,20", "3,1,20")
    assert warned(read(content), "dropped 2 lines", "line 2")
    assert refusal(content.replace("t_s,p_w", "time_s,energy_j")).startswith(", line 2:")


def test_a_table_of_comments_is_refused(refusal):
    assert "comment" in refusal(table("t_s,p_w", "#A,1", "#B,2"))
