import math
from pathlib import Path

import pytest

from lazynode_hil.errors import InputError
from lazynode_hil.resources import BOARDS_DIR
from lazynode_host.basics.model import RadioMode
from lazynode_host.radios import airtime_s, driver_settings, load_radio, shipped_radios

SX1276 = (BOARDS_DIR / "radios" / "sx1276.toml").read_text()


# Semtech's calculator, as recorded in the tests of micropython-lib's `lora`.
@pytest.mark.parametrize(
    ("size", "sf", "khz", "coding_rate", "preamble_len", "milliseconds"),
    [
        (1, 12, 500, 5, 8, 206.848),
        (64, 12, 500, 5, 12, 649.216),
        (192, 12, 500, 5, 8, 1476.608),
        (2, 8, 125, 6, 8, 53.760),
        (3, 8, 125, 6, 8, 66.048),
        (253, 8, 125, 6, 8, 827.904),
        (253, 12, 7.81, 8, 128, 287532.907),
    ],
)
def test_airtime(size, sf, khz, coding_rate, preamble_len, milliseconds):
    seconds = airtime_s(size, sf, khz * 1e3, coding_rate=coding_rate, preamble_len=preamble_len)
    assert seconds * 1e3 == pytest.approx(milliseconds, abs=5e-4)


def test_a_link_at_its_limit_by_hand():
    # 22 dBm against -137 dBm; 117.9 mA at 3.3 V; 12 + 12.25 + 13*5 symbols of 32.768 ms.
    (mode,) = load_radio("SX1262", path_loss_db=159)
    assert mode.name == "SF12/125kHz/22dBm"
    assert (mode.power_w, mode.rate_bps) == pytest.approx((0.38907, 512 / 2.924544))


@pytest.mark.parametrize(
    ("radio", "names"),
    [
        ("sx1276", ["SF11/500kHz/7dBm", "SF9/500kHz/13dBm", "SF8/500kHz/17dBm"]),
        ("sx1276-rfo", ["SF11/500kHz/7dBm", "SF9/500kHz/13dBm"]),
        ("sx1276-boost", ["SF8/500kHz/17dBm"]),
    ],
)
def test_each_power_keeps_its_fastest_mode_that_closes_the_link(radio, names):
    assert [mode.name for mode in load_radio(radio, path_loss_db=135)] == names


@pytest.mark.parametrize("radio", shipped_radios())
def test_every_mode_has_driver_settings_that_give_its_rate(radio):
    settings = driver_settings(radio)
    for loss_db in range(100, 150, 7):
        for mode in load_radio(radio, path_loss_db=loss_db):
            cfg, packet_bytes, packet_s = settings[mode.name]
            assert mode.name == "SF{sf}/{bw}kHz/{output_power}dBm".format(**cfg)
            assert mode.rate_bps == pytest.approx(8 * packet_bytes / packet_s)
            assert ("tx_ant" in cfg) == radio.startswith("sx1276")


def test_the_amplifier_follows_the_power():
    settings = driver_settings("sx1276")
    assert settings["SF12/500kHz/17dBm"].lora_cfg["tx_ant"] == "PA_BOOST"
    assert settings["SF12/500kHz/13dBm"].lora_cfg["tx_ant"] == "RFO_HF"
    assert settings["SF12/500kHz/13dBm"].airtime_s == pytest.approx(0.649216)
    with pytest.raises(InputError, match="no driver settings"):
        driver_settings("mine.csv")


@pytest.mark.parametrize(
    ("radio", "loss_db", "cause"),
    [
        ("sx1262", None, "--path-loss, up to 159dB"),
        ("sx1276", 153.5, "largest that works is 153 dB"),
        ("sx1276", -120, "zero or more"),
        ("sx1276", math.nan, "zero or more"),
        ("sx1261", 120, "no such file or radio.*sx1262, sx1276"),
        ("missing.toml", 120, "cannot read"),
        (".", None, "cannot read"),
        (__file__, 120, "leave out --path-loss"),
    ],
)
def test_a_bad_choice_of_radio(radio, loss_db, cause):
    with pytest.raises(InputError, match=cause):
        load_radio(radio, path_loss_db=loss_db)


def load(tmp_path, content, name="radio.csv", **options):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_radio(str(path), **options)


def test_a_lora_table_of_ones_own(tmp_path):
    narrow = SX1276.replace("\n250 =", "\n# ").replace("\n500 =", "\n# ")
    modes = load(tmp_path, narrow, "mine.toml", path_loss_db=135)
    assert [mode.name for mode in modes] == ["SF9/125kHz/7dBm", "SF7/125kHz/13dBm"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "format is 2, but this lazynode reads 1"),
        ("format = 1", "format", "line 2"),
        ("supply_v", "volts", "supply_v must be a number"),
        ("= 3.3", "= '3.3'", "supply_v must be a number .* not '3.3'"),
        ("= 64", "= 300", "packet_bytes must be .* to 255"),
        ("\n125 =", "\n120 =", "120 is no bandwidth"),
        ("7 = -123", "6 = -123", "spreading factor"),
        ("17 = 87", "13 = 87", "listed twice"),
        ("17 = 87", "17 = -87", "boost.current_ma.17 must be a number from 1e-09"),
        ("17 = 87", "x = 87", "x must have a whole number"),
        ("current_ma = { 17", "current = { 17", "boost.current_ma is missing"),
    ],
)
def test_a_bad_lora_table(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=rf"mine\.toml.*{cause}"):
        load(tmp_path, SX1276.replace(old, new), "mine.toml", path_loss_db=135)


PLAIN = "power_w,rate_bps,name\n0.5,300,low µ\n1,1200.5,high\n"


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        "sep=;\r\nName;Rate_bps;Power_W\r\nhigh;1200,5;1\r\nlow µ;300;0,5\r\n;;\r\n",
        '# bench\n\n power_w , rate_bps, name, note\n0,0\n500mW, 300, "low µ"\n1,1200.5,high,x,',
        'power_w  rate_bps name\n0.5   300 "low µ"\n1 1200.5 high',
        PLAIN + "1,900,slower\n2,1200.5,hungrier\n0.5,300,again",
    ],
)
def test_a_csv_as_people_write_it(tmp_path, content):
    assert load(tmp_path, content) == (RadioMode(0.5, 300, "low µ"), RadioMode(1, 1200.5, "high"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no mode"),
        ("power_w,rate_bps\n", "holds no mode"),
        ("1,2\n", "line 1: the header must name the column power_w"),
        (b"\x89PNG\0\0\xff", "neither text"),
        ("power_w,rate_bps\n\n1\n", "line 3: rate_bps is missing"),
        ("power_w,rate_bps\n1,fast\n", "line 2: cannot read 'fast'"),
        ("power_w,rate_bps\n0,5,300\n", "line 2: there are more values"),
        ('power_w,rate_bps\n1,"1,200"\n', "line 2: .*ambiguous"),
        ("power_w;rate_bps\n0,5;1.250\n", "line 2: .*may group thousands"),
        ("Power (W),Rate (Bps)\n1,2\n", "bits or bytes"),
        ("power_w,rate_bps\n-1,2\n", "line 2: .*above zero"),
        ("power_w,rate_bps\n1,nan\n", "line 2: .*finite"),
        ("power_w,rate_bps\n" + "".join(f"{n},{n}\n" for n in range(1, 66)), "65 modes.*most 64"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_bad_csv(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"radio\.csv.*{cause}"):
        load(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        "Power (mW),Data rate (kbit/s)\n500,2\n",
        "Bench 3\npower_uw;rate_kbps\n500000;2,0\n",
        "Power [W]  Rate [B/s]\n0.5 250\n",
        "power_w,rate_bps\n0.5,2000,,,,\n",
        "Power,Rate\nmW,bps\n500,2000\n",
        'Power,Bitrate\n#TODO! measure, "again\n  # 1,2\n500 mW,2 kbps',
    ],
)
def test_other_spellings_with_units(tmp_path, content):
    assert load(tmp_path, content) == (RadioMode(0.5, 2000),)


def test_the_quirks_of_spreadsheets():
    quirks = Path(__file__).parents[1] / "data" / "quirks"
    modes = load_radio(str(quirks / "radio_header_words.csv"))
    pairs = [(mode.power_w, mode.rate_bps) for mode in modes]
    assert pairs == [(0.01, 0.75), (0.025, 1.25), (0.1, 2.5), (0.5, 4.125)]
    with pytest.raises(InputError, match="line 2: power_w is the error #DIV/0!"):
        load_radio(str(quirks / "radio_error_cell.csv"))
