"""What a rehearsal says of itself: what ran, what it left out, and what deserves a warning."""

from lazynode_hil.simulator.observers.readings import ReadingsRecord
from lazynode_hil.simulator.observers.traffic import RandomTraffic, Traffic, UnevenTraffic
from lazynode_host.basics.quantities import format_quantity as show
from lazynode_host.configuration.node_config import NodeConfig
from lazynode_host.configuration.node_figures import sleep_figure
from lazynode_host.rehearsal.options import RehearsalOptions
from lazynode_host.traces import Trace


def facts(
    node: NodeConfig,
    options: RehearsalOptions,
    traffic: Traffic,
    area_m2: float | None,
    has_readings: bool,
) -> tuple[tuple[str, str], ...]:
    settings = node.settings
    store, radio = settings["store"], settings["radio"]
    size = (
        show(store["capacity_ah"], "Ah") if "cell" in store else show(store["capacitance_f"], "F")
    )
    size += f" from {store['floor_v']:g} to {store['full_v']:g} V"
    size += f"; really {100 * options.capacitor_error:.3g}% less" * bool(options.capacitor_error)
    paces = {RandomTraffic: "at random, one in", UnevenTraffic: "unevenly, one in"}
    pace = f"{paces.get(type(traffic), 'every')} {show(traffic.period_s, 's')}"
    what = f"{options.payload_bytes:g} bytes" if options.payload_bytes else settings["app"]
    link = [radio["kind"]]
    if cfg := radio["modes"] and radio["modes"][0].get("lora_cfg"):
        link.append(f"SF{cfg['sf']} at {cfg['bw']} kHz and {cfg['output_power']} dBm")
    if radio.get("duty_limit", 1) < 1:
        link.append(f"a duty limit of {100 * radio['duty_limit']:g}%")
    rows = {
        "board": f"{node.board_file.title}, simulated; "
        + sleep_figure(settings).removesuffix("_w").replace("_", " "),
        "panel": area_m2 and f"{1e4 * area_m2:.6g} cm2",
        "store": size,
        "radio": ", ".join(link) + f"; policy {settings['policy']}",
        "guard": node.guard_note,
        "traffic": f"{what}, {pace if has_readings else 'with no reading taken'}",
    }
    return tuple((label, text) for label, text in rows.items() if text)


def left_out(node: NodeConfig, options: RehearsalOptions) -> tuple[str, ...]:
    own_app = options.every_s is None
    stand_ins = ", ".join(node.stand_ins)
    items = {
        "snow, dirt, shade, the panel's tilt, cold and ageing": True,
        "the charger's cold start, and how its efficiency falls in dim light": True,
        "the drop across a diode or a switch in the supply": True,
        "packets lost on the air (--packet-loss, --peer-away)": not options.packet_loss,
        "a store smaller than its label (--capacitor-error)": not options.capacitor_error,
        "what the sensor draws, and the app's own computing": not (own_app and stand_ins),
        f"what the sensor draws, except as the stand-ins say ({stand_ins})": own_app and stand_ins,
        "the limit of the board's RAM": True,
    }
    return tuple(text for text, applies in items.items() if applies)


def warnings(
    node: NodeConfig, record: ReadingsRecord, trace: Trace, merged_s: float
) -> tuple[str, ...]:
    setup, found = record.setup, list(node.warnings)
    if setup.horizon_s > trace.duration_s * (1 + 1e-9):
        found.append(
            f"{trace.name} ends after {show(trace.duration_s, 's')}, and its file starts again"
        )
    for name in node.stand_ins:
        if name not in node.files and (node.path.parent / name).is_file():
            found.append(f'{name} has a stand-in, but will not be flashed; list it under "files"')
    if merged_s:
        found.append(f"the harvest is averaged over steps of {show(merged_s, 's', 3)}, for speed")
    if record.circuit.time_s < setup.horizon_s and not record.is_stopped:
        found.append(
            f"the rehearsal stopped at a failure, after {show(record.circuit.time_s, 's')} of "
            f"{show(setup.horizon_s, 's')}; the figures cover only that"
        )
    return tuple(found)
