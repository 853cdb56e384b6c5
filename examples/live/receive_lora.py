"""On a second Pico with the firmware and an SX1262: mpremote run receive_lora.py"""

import time

from lazynode.live.board import open_modem
from lazynode.live.receiver import Receiver

# `lazynode flash --config` prints the sender's frequency, spreading factor and bandwidth.
LORA_CFG = {"sf": 7, "bw": "500", "coding_rate": 5, "preamble_len": 12}
RADIO = {"kind": "sx1262", "freq_khz": 868300, "tcxo_mv": 0, "modes": [{"lora_cfg": LORA_CFG}]}
PINS = {"spi_bus": 0, "spi_sck": 18, "spi_mosi": 19, "spi_miso": 16}
PINS.update({"lora_cs": 17, "lora_reset": 20, "lora_busy": 21, "lora_dio1": 22})

modem, receiver = open_modem({"radio": RADIO, "pins": PINS}), Receiver()
while True:
    packet = modem.recv()
    for reading in receiver.readings(packet or b"", time.time()):
        print(reading.number, reading.time_s, reading.is_time_sure, reading.data)
