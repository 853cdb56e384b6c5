"""On a second Pico with the firmware and a LoRa module: mpremote run receive_lora.py"""

import time

from lazynode.live.board import open_modem
from lazynode.live.receiver import Receiver

# `lazynode flash --config` prints what the receiver must hear. These are the examples' values.
SF, BW_KHZ, FREQ_KHZ = 7, "500", 868300
# This board's own module. docs/wiring.md explains TCXO_MV, and the pins for RXEN and TXEN.
KIND, TCXO_MV = "sx1262", 0
PINS = {"spi_bus": 0, "spi_sck": 18, "spi_mosi": 19, "spi_miso": 16}
PINS.update({"lora_cs": 17, "lora_reset": 20, "lora_busy": 21, "lora_dio1": 22})

lora_cfg = {"sf": SF, "bw": BW_KHZ, "coding_rate": 5, "preamble_len": 12}
radio = {"kind": KIND, "freq_khz": FREQ_KHZ, "tcxo_mv": TCXO_MV, "modes": [{"lora_cfg": lora_cfg}]}
modem, receiver = open_modem({"radio": radio, "pins": PINS}), Receiver()
# An SX1262 starts out calibrated for 915 MHz, and an SX1276 for 434 MHz. The first
# calibrates only with its oscillator off, and sleep is the driver's one way to stop that.
modem.sleep()
time.sleep_ms(1)
try:
    modem.calibrate_image()
except ValueError:
    print("The driver has no calibration for this band, which costs some sensitivity")
if KIND == "sx1262":
    # The table's sensitivities count on this, and sleep undoes it. An SX1276's driver fails on it.
    modem.configure({"rx_boost": True})
while True:
    for reading in receiver.readings(bytes(modem.recv() or b""), time.time()):
        print(reading.number, reading.time_s, reading.is_time_sure, reading.data)
