"""On a computer, for the PWM radio's UART: python receive_serial.py /dev/ttyUSB0"""

import sys
import time

import serial

from lazynode.live.receiver import FrameReader, Receiver

frames, receiver = FrameReader(), Receiver()
with serial.serial_for_url(sys.argv[1], baudrate=115200) as port:
    while True:
        for packet in frames.feed(port.read(port.in_waiting or 1)):
            for reading in receiver.readings(packet, round(time.time())):
                print(
                    reading.number, reading.time_s, reading.is_time_sure, reading.data, flush=True
                )
