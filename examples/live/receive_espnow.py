"""On a second ESP32 with the firmware: mpremote run receive_espnow.py"""

import time

import espnow
import network

from lazynode.live.receiver import Receiver

wlan = network.WLAN(network.STA_IF)
wlan.active(True)
wlan.config(channel=1)
print("radio.peer:", wlan.config("mac").hex(":"))
link, receiver = espnow.ESPNow(), Receiver()
# The driver acknowledges a packet even if its buffer then has no room for it.
link.config(rxbuf=16384)
link.active(True)
while True:
    _, packet = link.recv()
    for reading in receiver.readings(packet or b"", time.time()):
        print(reading.number, reading.time_s, reading.is_time_sure, reading.data)
