import json

import pytest

from lazynode.live.config import FORMAT, load, validate
from lazynode.live.sealed import REVISION, is_sealed
from lazynode_host import load_config
from tests.live_fakes import EXAMPLES, FIXTURES, FakeBoard, example

MODE = example("pico-lora")["radio"]["modes"][0]


def lora_modes(*changes):
    return {"radio": {"modes": [MODE | {"lora_cfg": MODE["lora_cfg"] | c} for c in changes]}}


def test_the_sample_of_each_format_is_read_as_it_was_written():
    for version in range(1, FORMAT + 1):
        path = FIXTURES / f"config-{version}.json"
        written, read = json.loads(path.read_text()), load(str(path))
        for key, value in written.items():
            assert (
                value.items() <= read[key].items()
                if isinstance(value, dict)
                else value == read[key]
            )


@pytest.mark.parametrize("name", ["pico-lora", "esp32-espnow", "pico-dummy-load"])
def test_what_the_host_accepts_the_board_accepts_in_float32(name):
    settings = example(name)
    read = FakeBoard(settings).interpreter().load("lazynode.live.config").load()
    assert read["store"] == pytest.approx(settings["store"], rel=2**-24)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("pico-lora", {"format": 2}, "format is 2, and this firmware reads 1"),
        ("pico-lora", {"colour": 1}, "colour is no setting; there are app, board"),
        ("pico-lora", {"store": []}, "store must be an object, not []"),
        ("pico-lora", {"store": {"full_v": "5"}}, 'a number from 0.1 to 36, not "5"'),
        ("pico-lora", {"store": {"full_v": True}}, "not true"),
        ("pico-lora", {"store": {"noise_v": float("nan")}}, "store.noise_v must be"),
        ("pico-lora", {"store": {"floor_v": 5}}, "floor_v must be below"),
        ("pico-lora", {"store": {"capacitance_f": 0.005}}, "cannot pay for its margins"),
        ("pico-lora", {"sensor": {"samples": 1.5}}, "samples must be a whole number"),
        ("pico-lora", {"sensor": {"kind": ["adc"]}}, "kind must be one of adc, ina219, ina226"),
        ("pico-lora", {"sensor": {"divider": 1.5}}, "overdrive the ADC"),
        ("pico-lora", {"timing": {"light_sleep": 1}}, "must be true or false"),
        ("pico-lora", {"timing": {"checkpoint_s": 0.05}}, "twice the longest airtime"),
        ("pico-lora", {"pins": {"lora_cs": 26}}, "one GPIO under two names"),
        ("pico-lora", {"pins": {"pwm": 1}}, "pins.pwm is no setting"),
        ("pico-lora", {"app": "app"}, "app must name a .py file"),
        ("pico-lora", {"policy": "fastest"}, "no policy named fastest"),
        ("pico-lora", {"policy": "constant"}, "constant power must be"),
        ("pico-lora", {"radio": {"modes": []}}, "at least one mode"),
        ("pico-lora", {"radio": {"modes": [MODE] * 65}}, "at most 64 modes"),
        ("pico-lora", {"radio": {"modes": [7]}}, "radio.modes[0] must be an object"),
        ("pico-lora", {"radio": {"modes": [{"power_w": 1}]}}, "to 240, and is missing"),
        ("pico-lora", {"radio": {"modes": [MODE | {"airtime_s": 4.1}]}}, "watchdog_s must be"),
        ("pico-lora", {"radio": {"tcxo_mv": 900}}, "tcxo_mv must be 0, or from 1600"),
        ("pico-lora", {"radio": {"packet_bytes": 256}}, "from 9 to 255"),
        ("pico-lora", lora_modes({"output_power": 23}), "output_power from -9 to 22"),
        ("pico-lora", lora_modes({"coding_rate": 9}), "coding_rate from 5 to 8"),
        ("pico-lora", lora_modes({"sf": 6}), "an sf from 7 to 12"),
        ("pico-lora", lora_modes({"bw": 100}), "a bw of 7.8"),
        ("pico-lora", lora_modes({}, {"syncword": 1}), "the same keys"),
        ("pico-lora", lora_modes({"tx_ant": "PA_BOOST"}, {"tx_ant": "RFO"}), "the same tx_ant"),
        ("esp32-espnow", {"radio": {"peer": "24:6f:28"}}, "peer must be like"),
        ("esp32-espnow", {"radio": {"peer": "the gateway"}}, "peer must be like"),
        ("esp32-espnow", {"radio": {"packet_bytes": 251}}, "from 9 to 250"),
        ("esp32-espnow", {"sensor": {"kind": "ina219"}, "store": {"full_v": 30}}, "at most 26"),
        ("pico-dummy-load", {"radio": {"gain_per_w": 0}}, "either modes, or bandwidth_hz"),
        ("pico-dummy-load", {"radio": {"baud": 300}}, "watchdog_s must be twice"),
        ("pico-dummy-load", {"radio": {"circuit_power_w": 1}}, "above the circuit power"),
    ],
)  # fmt: skip
def test_a_wrong_setting_is_named(name, changes, message):
    with pytest.raises(ValueError) as raised:  # noqa: PT011
        validate(example(name, **changes))
    assert message in str(raised.value)


def test_an_sx1276_is_kept_to_the_powers_that_its_driver_sets():
    settings = example("pico-lora", **lora_modes({"tx_ant": "PA_BOOST", "output_power": 20}))
    settings["radio"]["kind"] = "sx1276"
    del settings["radio"]["tcxo_mv"]
    with pytest.raises(ValueError, match="output_power from 2 to 17"):
        validate(settings)


def test_a_pwm_level_cannot_exceed_full_duty():
    radio = {"bandwidth_hz": 0, "gain_per_w": 0, "circuit_power_w": 0}
    radio["modes"] = [{"power_w": 0.3, "rate_bps": 10}]
    with pytest.raises(ValueError, match="a mode exceeds"):
        validate(example("pico-dummy-load", radio=radio))


def test_a_new_setting_comes_with_a_new_revision_of_the_seal():
    """Or a board would trust a file that lacks the setting."""

    def names(section):
        return sum(1 + (names(value) if type(value) is dict else 0) for value in section.values())

    counts = [names(example(name)) for name in ("pico-gated", "esp32-espnow", "pico-dummy-load")]
    assert (REVISION, counts) == (1, [54, 46, 52])


def test_only_a_file_as_flash_wrote_it_skips_the_checks():
    text = load_config(EXAMPLES / "pico-gated.json").files["lazynode.json"]
    assert is_sealed(text)
    board = FakeBoard(files={"lazynode.json": text.replace(b'"floor_v":2.5', b'"floor_v":7.5')})
    board.boot()
    assert "floor_v must be below" in str(board.printed[0][1])


@pytest.mark.parametrize(
    ("kind", "more", "runs"),
    [("sx1262", {}, True), ("sx1276", {}, False), ("sx1276", {"lna_boost_hf": True}, True)],
)
def test_rx_boost_is_refused_only_where_the_driver_fails_on_it(kind, more, runs):
    settings = example("pico-lora", **lora_modes({"rx_boost": True, "output_power": 13} | more))
    settings["radio"]["kind"] = kind
    del settings["radio"]["tcxo_mv"]
    if runs:
        assert validate(settings)["radio"]["modes"][0]["lora_cfg"]["rx_boost"]
    else:
        with pytest.raises(ValueError, match="rx_boost only on an SX1262"):
            validate(settings)
