"""What to do about a LoRa chip that does not start, since its driver gives only codes."""

_XOSC_START_ERROR = 0x20


def explain(error: Exception, kind: str, tcxo_mv: int, pins: "dict[str, int]") -> Exception:
    """The error to raise in its place."""
    chip, said = kind.upper(), str(error)
    # With lora-sync missing, or with the other chip's driver, `lora` lacks only the class.
    if isinstance(error, ImportError) or chip in said:
        driver = "lora-" + kind[:-1] + "x"
        advice = f"the {chip}'s driver is missing: lazynode flash --config installs it, "
        return ImportError(f"{advice}and so does mpremote mip install lora-sync {driver} ({said})")
    if not isinstance(error, RuntimeError):
        return error
    if "OpError" not in said:
        names = sorted(name for name in pins if name[:4] in ("spi_", "lora"))
        wires = ", ".join(f"{name} {pins[name]}" for name in names)
        advice = f"no {chip} answers: check the wiring ({wires}), its supply, and radio.kind"
    elif int(said.split()[-1], 16) & _XOSC_START_ERROR:
        advice = f"the {chip}'s clock does not start with radio.tcxo_mv {tcxo_mv}: "
        advice += "give the voltage of the module's TCXO, often 1800, or 0 if it has a crystal"
    else:
        return error
    return RuntimeError(f"{advice} ({said})")
