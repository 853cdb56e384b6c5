"""How a live run departs from the ideal."""

from dataclasses import dataclass

from lazynode_hil.errors import InputError
from lazynode_host.basics.model import MAX_POWER_CUTS, check_ranges


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
    """What is left as None is scaled to the job. docs/live.md says how."""

    # The capacitor's own loss when it is full, and what the board draws at all times.
    leakage_w: float | None = None
    sleep_power_w: float | None = None
    # Of one sample, at the store.
    adc_noise_v: float | None = None
    # The share by which the capacitor is smaller than its label.
    capacitor_error: float = 0.0
    # Exact measurements, and no leakage or sleep draw but what is given above.
    ideal_sensing: bool = False
    power_cuts: int = 0
    measure_s: float | None = None
    checkpoint_s: float | None = None
    # The LoRa table that the model's modes come from. Its packets then go through the driver.
    lora_table: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_ranges(
            ("the leakage", self.leakage_w, 0, 1e15),
            ("the sleep power", self.sleep_power_w, 0, 1e15),
            ("the ADC noise", self.adc_noise_v, 0, 0.25),
            ("the capacitor error", self.capacitor_error, 0, 0.9),
            ("the number of power cuts", self.power_cuts, 0, MAX_POWER_CUTS),
            ("the measuring period", self.measure_s, 1e-3, 86400),
            ("the checkpoint interval", self.checkpoint_s, 2e-3, 1e9),
        )
        if self.ideal_sensing and self.adc_noise_v is not None:
            raise InputError("ideal sensing has no ADC noise; leave out one of the two")
