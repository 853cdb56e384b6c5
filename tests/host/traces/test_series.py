"""Totals that do not run, sources that write only changes, and tables of several stations."""

import ast

import pytest

from tests.host.traces.checks import energies, table, total


def daily(name, *values):
    return table(f"Date,{name}", *(f"2024-03-{21 + n},{v}" for n, v in enumerate(values)))


@pytest.mark.parametrize(
    "name", ["Daily Total (J)", "Yield today (J)", "total_day_j", "DailyTotal (J)", "E-Today (J)"]
)
def test_one_total_a_day_does_not_run(read, name):
    assert energies(read(daily(name, 10, 20, 25, 40))) == [10, 20, 25, 40]


def test_a_daily_total_runs_within_its_day(read):
    assert total(read(table("t_s,Daily yield (J)", "0,10", "300,20", "600,25"))) == 15


def test_a_bare_total_of_a_few_days_is_refused_unless_it_stands_high(read, refusal):
    content = daily("Total (J)", 10, 20, 25, 40)

    assert "--no-cumulative" in refusal(content)
    assert total(read(content, cumulative=False)) == 95
    assert total(read(content, cumulative=True)) == 30
    assert total(read(daily("Total (J)", 5010, 5020, 5025, 5040))) == 30


def test_home_assistant_holds_until_it_is_unavailable(read):
    states = {"00:00": 1, "00:01": 2, "00:02": 3, "00:03": 4, "10:03": "unavailable"}
    states |= {"20:03": 5, "20:04": 0}
    rows = (f"sensor.pv,{state},2024-06-21T12:{at}Z" for at, state in states.items())

    trace = read(table("entity_id,state,last_changed", *rows), unit="W")

    assert (energies(trace), trace.gaps) == ([1, 2, 3, 2400, 0, 5, 0], 0)


def advised(message):
    return ast.literal_eval(message.partition("with --where ")[2])


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("period_s", [None, 86400])
@pytest.mark.parametrize(
    ("key", "one", "other"),
    [
        ("STN", "260", "380"),
        ("Station", "Leeds, north " + "x" * 60, "York"),
        ("location_id", "0", "1"),
    ],
)
def test_following_the_advice_reads_one_station(
    read, refusal, key, one, other, period_s, in_blocks
):
    rows = [f'"{one}",2024-06-2{day},{e}' for day, e in ((1, 3), (2, 1), (3, 2))]
    rows += [f'"{other}",2024-06-2{day},50' for day in (1, 2, 3)]
    content = table(
        f"{key},date,e_j", *sorted(rows, key=lambda r: in_blocks or r.split("2024")[1])
    )

    where = advised(refusal(content, sample_period_s=period_s))

    assert total(read(content, where=where, sample_period_s=period_s)) == 6


@pytest.mark.parametrize(("key", "values"), [("Ort", "ab"), ("LAT", "12")])
def test_repeated_stamps_show_a_key_of_any_name(read, refusal, key, values):
    rows = (f"2024-06-2{day},{v},{e}" for day in "123" for v, e in zip(values, "15", strict=True))
    content = table(f"date,{key},e_j", *rows)

    assert total(read(content, where=advised(refusal(content)))) == 3


def test_the_advice_keeps_an_earlier_choice(read, refusal):
    cells = {"a,x": 1, "a,y": 10, "b,x": 100, "b,y": 1000}
    rows = (f"{t},{keys},{p}" for t in range(3) for keys, p in cells.items())
    content = table("t_s,site,channel,p_w", *rows)

    where = advised(refusal(content, where=advised(refusal(content))))

    assert (where, total(read(content, where=where))) == ("site=a,channel=x", 3)


def test_a_chosen_series_has_its_own_unit(read):
    rows = ("0,a,1,W", "0,b,2,mW", "1,a,1,W", "1,b,2,mW")
    assert total(read(table("t_s,sensor,value,unit", *rows), where="sensor=b")) == 0.004


@pytest.mark.parametrize("stamp", ["2024-06-21 10:0{}:00", "10:0{}:00", "{}0"])
@pytest.mark.parametrize("keys", [("3047", "4128"), ("0", "1"), ("a", "b")])
def test_a_key_that_takes_turns_needs_no_known_name(read, refusal, stamp, keys):
    rows = (f"{stamp.format(n // 2)},{keys[n % 2]},{1 + n % 2}" for n in range(6))
    content = table("time,pole,e_j", *rows)

    assert total(read(content, where=advised(refusal(content)))) == 3


def test_numbered_parts_of_a_day_are_not_added_up(read, refusal):
    content = table(
        "Date,Settlement Period,e_j", *(f"2024-06-2{n // 4},{n % 4 + 1},1" for n in range(8))
    )

    assert "set --sample-period" in refusal(content)
    assert read(content, sample_period_s=21600, stamp="start").duration_s == 2 * 86400


def test_numbered_parts_of_a_second_are_one_series(read):
    rows = (f"2024-06-21 10:00:0{n // 4},{n % 4},1" for n in range(12))
    assert total(read(table("time,part,p_w", *rows))) == 3
