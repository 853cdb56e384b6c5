import pytest

from lazynode_host import InputError
from lazynode_host.basics.quantities import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("2.5", "energy", 2.5),
        ("1e-3", "power", 0.001),
        ("25cm2", "area", 0.0025),
        ("25 cm²", "area", 0.0025),
        ("10mW", "power", 0.01),
        ("10MW", "power", 1e7),
        ("9µJ", "energy", 9e-6),
        ("2mWh", "energy", 7.2),
        ("4kB", "bits", 32_000),
        ("4kb", "bits", 4_000),
        ("1KiB", "bits", 8_192),
        ("15%", "fraction", 0.15),
        ("90min", "time", 5_400),
    ],
)
def test_parse(text, kind, expected):
    assert parse_quantity(text, kind) == pytest.approx(expected, rel=2**-52)


@pytest.mark.parametrize("text", ["", "mW", "10mJ", "1,5", "1 2", "nan"])
def test_what_is_not_a_power(text):
    with pytest.raises(InputError, match="10mW"):
        parse_quantity(text, "power")


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (0.0125, "W", "12.5 mW"),
        (0.999999, "W", "1 W"),
        (0, "J", "0 J"),
        (125.2, "s", "125.2 s"),
        (36_000, "s", "10 h"),
        (0.044, "bit", "0.044 bit"),
        (None, "s", "never"),
    ],
)
def test_format(value, unit, expected):
    assert format_quantity(value, unit) == expected
