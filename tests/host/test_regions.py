"""The limits are those of the regions' rules, and the sensitivities the datasheet's."""

import json

import pytest

from lazynode_hil.resources import BOARDS_DIR
from lazynode_host import InputError, load_config, load_radio
from lazynode_host.cli import main
from lazynode_host.radios import channel_in, driver_settings
from tests.live_fakes import FIXTURES
from tests.nodes import ESPNOW, node_file

# The most dBm, the bandwidths in kHz, and the longest packet.
RULES = {
    "EU868": (14, {125, 250, 500}, 99),
    "US915": (26, {500}, 99),
    "AU915": (27, {125, 250, 500}, 0.4),
    "AS923": (13, {125, 250}, 0.4),
    "IN865": (27, {125, 250}, 99),
}


def configured(folder, **radio):
    path = node_file(folder)
    document = json.loads(path.read_text())
    path.write_text(
        json.dumps(document | {"radio": {"table": "sx1262", "path_loss_db": 135} | radio})
    )
    return load_config(path)


@pytest.mark.parametrize("region", RULES)
def test_no_mode_that_the_region_forbids_is_offered_at_any_loss(region):
    most_dbm, bandwidths, longest_s = RULES[region]
    drivers = driver_settings("sx1262")
    used = [
        drivers[mode.name]
        for loss_db in range(100, 142 if region == "AS923" else 146)
        for mode in load_radio("sx1262", path_loss_db=loss_db, region=region)
    ]
    assert max(each.lora_cfg["output_power"] for each in used) == min(most_dbm, 22)
    assert {float(each.lora_cfg["bw"]) for each in used} <= bandwidths
    assert max(each.airtime_s for each in used) <= longest_s


def test_in_europe_135_db_take_a_narrower_channel_and_the_bands_duty(tmp_path):
    config = configured(tmp_path, region="eu868")
    radio = config.settings["radio"]
    # -121 dBm at SF7 and 250 kHz.
    assert [radio["modes"][0]["lora_cfg"][key] for key in ("bw", "output_power")] == ["250", 14]
    assert (radio["freq_khz"], radio["duty_limit"], config.warnings) == (868_300, 0.01, [])
    assert config.notes[1].startswith("output power 14 dBm, link margin 0 dB, duty limit 1%")


@pytest.mark.parametrize(
    ("freq_khz", "duty_limit", "bandwidth", "dbm"),
    [(869_525, 0.1, "250", 20), (868_100, 0.01, "125", 14), (868_900, 0.001, "125", 14)],
)
def test_each_of_europes_bands_has_its_own_limits(tmp_path, freq_khz, duty_limit, bandwidth, dbm):
    config = configured(tmp_path, region="EU868", freq_khz=freq_khz, margin_db=6, all_modes=True)
    radio = config.settings["radio"]
    assert radio["duty_limit"] == duty_limit
    assert max(mode["lora_cfg"]["output_power"] for mode in radio["modes"]) <= dbm
    assert float(bandwidth) <= channel_in("EU868", freq_khz).max_bandwidth_khz < 500
    assert 6 <= config.link.margin_db < 7


@pytest.mark.parametrize(
    ("radio", "message"),
    [
        # -137 dBm at SF12 and 125 kHz.
        (
            {"region": "EU868", "path_loss_db": 155},
            "needs 18 dBm, and EU868 at 868.3 MHz allows 14",
        ),
        ({"region": "US915", "path_loss_db": 153}, "needs 24 dBm, and it gives at most 22 dBm"),
        ({"region": "EU868", "freq_khz": 868_650}, "EU868 has no band at 868650 kHz"),
        ({"region": "EU868", "freq_khz": 868_010}, "no sx1262 mode has a bandwidth"),
        ({"region": "EU868", "duty_limit": 0.1}, "duty_limit is 0.1, and 0.01 is allowed"),
        ({"region": "Mars"}, "choose from AS923, AU915, EU868"),
        ({"region": 868}, "must be a name"),
        ({"region": "EU868", "margin_db": -1}, "margin_db must be a number from 0"),
    ],
)
def test_what_the_region_forbids_is_refused(tmp_path, radio, message):
    with pytest.raises(InputError, match=message):
        configured(tmp_path, **radio)


def test_modes_of_ones_own_are_held_to_the_region_too(tmp_path):
    mode = {
        "power_w": 0.3,
        "airtime_s": 0.1,
        "lora_cfg": {"sf": 10, "bw": "125", "output_power": 9},
    }
    radio = {"kind": "sx1262", "modes": [mode]}
    assert load_config(node_file(tmp_path, radio=radio | {"region": "EU868"})).warnings == []
    for region, message in (("US915", "narrower than the 500"), ("AS923", "0.4 s is allowed")):
        with pytest.raises(InputError, match=message):
            load_config(node_file(tmp_path, radio=radio | {"region": region}))
    with pytest.raises(InputError, match="is for a LoRa radio"):
        load_config(node_file(tmp_path, radio=ESPNOW | {"region": "EU868"}))


def test_without_a_region_only_a_breach_is_warned_of(tmp_path):
    assert load_config(FIXTURES / "released" / "pico-lora.json").warnings == []
    (warning,) = configured(tmp_path, freq_khz=868_300).warnings
    assert "18 dBm is more than the 14 dBm allowed, and duty_limit is 1" in warning
    assert configured(tmp_path, freq_khz=915_000).warnings == []


def test_a_region_of_ones_own_needs_no_code(tmp_path):
    rules = (BOARDS_DIR / "regions" / "US915.toml").read_text()
    (tmp_path / "mine.toml").write_text(rules.replace("max_dbm = 26", "max_dbm = 7"))
    (mode,) = configured(tmp_path, region="mine.toml").settings["radio"]["modes"]
    assert mode["lora_cfg"]["output_power"] <= 7
    (tmp_path / "mine.toml").write_text(rules.replace("max_dbm", "max_watts"))
    with pytest.raises(InputError, match=r"bands\[0\].max_dbm must be a number"):
        configured(tmp_path, region="mine.toml")


def test_the_option_does_the_same_for_a_job(capsys):
    words = (
        "run synthetic:poisson --bits 1kB --policy eager --json --radio sx1262 --path-loss 135dB"
    )

    def fastest(more):
        assert main(f"{words} {more}".split()) == 0
        output = capsys.readouterr()
        decisions = json.loads(output.out)["nodes"][0]["decisions"]
        return {each["name"] for d in decisions for each in d["settings"]}, output.err

    assert fastest("")[0] >= {"SF7/500kHz/18dBm"}
    names, warning = fastest("--region EU868")
    assert (names - {"sleep"}, "1% of each hour" in warning) == ({"SF7/250kHz/14dBm"}, True)
    for wrong in ("--frequency 868MHz", "--region EU868 --frequency 433MHz"):
        assert main(f"{words} {wrong}".split()) == 2
