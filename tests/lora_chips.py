"""The SX1262 and the SX1276 at their pins, with the facts that Semtech's drivers, RadioLib and
micropython-lib's drivers give. What a real chip would get wrong in silence raises `Misuse`."""

import math
from typing import NamedTuple

from lazynode_host.radios import airtime_s

XOSC_START_ERROR, PLL_LOCK_ERROR = 0x20, 0x40


class Misuse(BaseException):
    """No `Exception`, so that the firmware cannot catch it."""


def require(holds, what):
    if not holds:
        raise Misuse(what)


class Packet(NamedTuple):
    """`channel` is the frequency in kHz, the spreading factor, and the bandwidth in kHz."""

    data: bytes
    channel: tuple[int, int, float]
    dbm: int


class Chip:
    """`switch` names the module's antenna pins. `incoming` is on the air whenever it listens."""

    def __init__(self, *, switch=()):
        self.now_us = lambda: 0
        self.air, self.incoming, self._switch = [], [], switch
        self.power_on()

    def power_on(self):
        self._inputs = {"cs": 1, "reset": 1, "rxen": 0, "txen": 0}
        self._reset()
        self._ready_us = self.now_us() + 10_000

    @property
    def is_asleep(self):
        return self.mode == "sleep" and not (self._inputs["rxen"] or self._inputs["txen"])

    def drive(self, pin, level):
        self._catch_up()
        was, self._inputs[pin] = self._inputs[pin], level
        require(not (self._inputs["rxen"] and self._inputs["txen"]), "RXEN and TXEN together")
        require(self.mode != "tx" or pin == "cs" or level == was, f"{pin} moved in a packet")
        if pin == "reset" and level < was:
            self._reset_us = self.now_us()
        elif pin == "reset" and level > was:
            require(self.now_us() - self._reset_us >= 100, "a reset takes 100 us")
            self._reset()
        elif pin == "cs" and level < was:
            self._frame = bytearray()
            self._select()
        elif pin == "cs" and level > was and self._frame:
            self._deselect()

    def exchange(self, byte):
        require(not self._inputs["cs"], "SPI without NSS")
        require(self._inputs["reset"] and self.now_us() >= self._ready_us, "SPI while busy")
        self._frame.append(byte)
        return self._answer(self._frame)

    def output(self, pin):
        """`busy` is DIO0 on an SX1276."""
        self._catch_up()
        return int(bool(self._output(pin)))

    def _catch_up(self):
        if self.mode in ("tx", "rx") and self.now_us() >= self._done_us:
            was, self.mode = self.mode, "standby"
            if was == "tx":
                self.air.append(self._packet)
            self._finish(was)

    def _transmit(self, data, dbm, **framing):
        self._begin("tx", Packet(bytes(data), self._channel(), dbm), **framing)

    def _listen(self, timeout_us):
        heard = [packet for packet in self.incoming if packet.channel == self._channel()]
        self.incoming = heard[1:]
        self._begin("rx", heard[0] if heard else None)
        if not heard:
            self._done_us = self.now_us() + timeout_us

    def _begin(self, mode, packet, **framing):
        for pin in self._switch:
            require(self._inputs[pin] == (pin == mode + "en"), f"{pin} is wrong for {mode}")
        self.mode, self._packet = mode, packet
        if packet:
            _, sf, khz = packet.channel
            time_s = airtime_s(len(packet.data), sf, 1e3 * khz, **framing)
            self._done_us = max(self.now_us(), self._ready_us) + 1e6 * time_s

    def _check_slow_symbols(self, sf, khz, is_optimised):
        require(bool(is_optimised) == (2**sf / khz >= 16), "the low data rate bit is wrong")


class Sx1262(Chip):
    """`tcxo_mv` is the least supply of the module's TCXO, or 0 for a crystal."""

    _TCXO_START_US = 2000
    _DIO3_MV = (1600, 1700, 1800, 2200, 2400, 2700, 3000, 3300)
    _KHZ = (7.8, 15.6, 31.25, 62.5, 125, 250, 500, None, 10.4, 20.8, 41.7)
    # By the amplifier's duty cycle and size: what comes out when 22 dBm is asked for.
    _FULL_DBM = ((4, 7, 22), (3, 5, 20), (2, 3, 17), (2, 2, 14))
    _IRQ, _DIO2, _DIO3, _TYPE, _FREQUENCY = 0x08, 0x9D, 0x97, 0x8A, 0x86
    _AMPLIFIER, _POWER, _MODULATION, _FRAMING, _BASES = 0x95, 0x8E, 0x8B, 0x8C, 0x8F
    _RX_GAIN, _TX_MODULATION, _TX_CLAMP = 0x8AC, 0x889, 0x8D8

    def __init__(self, *, tcxo_mv=0, **options):
        self._tcxo_mv, self.next_packet_error = tcxo_mv, 0
        super().__init__(**options)

    @property
    def is_boosted(self):
        return self._registers[self._RX_GAIN] == 0x96

    def _reset(self):
        self.mode, self._ready_us, self._has_clock = "standby", self.now_us() + 3500, False
        self._kept, self._buffer, self._irq, self._size = {}, bytearray(256), 0, 0
        self._registers = {self._RX_GAIN: 0x94, self._TX_MODULATION: 4, self._TX_CLAMP: 0xC8}
        # It calibrates itself now, when nothing supplies a TCXO.
        self._is_calibrated, self._errors = (
            not self._tcxo_mv,
            XOSC_START_ERROR * bool(self._tcxo_mv),
        )
        self.image_mhz = range(900, 932)

    def _output(self, pin):
        if pin == "busy":
            return self.mode == "sleep" or self.now_us() < self._ready_us
        return self._irq & int.from_bytes(self._kept.get(self._IRQ, b"")[2:4])

    def _select(self):
        if self.mode == "sleep":
            require(self.now_us() >= self._ready_us, "woken while it saves its settings")
            self.mode, self._ready_us = "standby", self.now_us() + 340
            self._errors |= XOSC_START_ERROR * bool(self._tcxo_mv)
            self._registers[self._RX_GAIN], self._buffer = 0x94, bytearray(256)

    def _answer(self, frame):
        state = {"standby": 2 + self._has_clock, "rx": 5, "tx": 6}[self.mode] << 4 | 2
        start, data = 2, b""
        match frame[0]:
            case 0x12:
                data = self._irq.to_bytes(2)
            case 0x17:
                data = self._errors.to_bytes(2)
            case 0x13:
                data = bytes([self._size, self._kept[self._BASES][1]])
            case 0x14:
                data = bytes([200, 20, 200])
            case 0x1D if len(frame) > 4:
                start, data = 4, [self._registers.get(int.from_bytes(frame[1:3]), 0)]
            case 0x1E if len(frame) > 3:
                start, data = 3, self._buffer[frame[1] :]
        return data[len(frame) - 1 - start] if data and len(frame) > start else state

    def _deselect(self):
        opcode, given = self._frame[0], bytes(self._frame[1:])
        self._ready_us = self.now_us() + 100
        match opcode, len(given):
            case (0x12 | 0x13 | 0x17, 3) | (0x14 | 0x1D, 4) | (0x1E, _):
                pass
            case (0x8A | 0x9D, 1) | (0x8E | 0x8F, 2) | (0x86 | 0x8B | 0x95 | 0x97, 4):
                self._keep(opcode, given)
            case (0x8C, 6) | (0x08, 8):
                self._keep(opcode, given)
            case 0x02, 2:
                self._irq &= ~int.from_bytes(given)
            case 0x07, 2:
                self._errors = 0
            case 0x0D, _:
                self._registers.update(enumerate(given[2:], int.from_bytes(given[:2])))
            case 0x0E, _:
                self._buffer[given[0] : given[0] + len(given) - 1] = given[1:]
            case 0x80, 1:
                self.mode, self._has_clock = "standby", bool(given[0]) and self._start_clock()
            case 0x84, 1:
                require(self.mode == "standby", "it sleeps only from standby")
                if not given[0] & 4:
                    self._reset()
                self.mode, self._has_clock, self._ready_us = "sleep", False, self.now_us() + 500
            case (0x89, 1) | (0x98, 2):
                self._calibrate(given)
            case 0x82 | 0x83, 3:
                self._go_on_air(opcode == 0x83, int.from_bytes(given))
            case _:
                raise Misuse(f"no such command: {self._frame.hex()}")

    def _keep(self, opcode, given):
        require(self.mode == "standby", "a setting outside standby")
        is_early = opcode in (self._MODULATION, self._FRAMING) and self._TYPE not in self._kept
        require(not is_early, "the packet type comes first")
        self._kept[opcode] = given

    def _start_clock(self):
        if self._has_clock:
            return True
        if dio3 := self._kept.get(self._DIO3):
            wait_us = 15.625 * int.from_bytes(dio3[1:])
            self._ready_us += wait_us
            runs = 0 < self._tcxo_mv <= self._DIO3_MV[dio3[0]] and wait_us >= self._TCXO_START_US
        else:
            runs = not self._tcxo_mv
        self._errors |= XOSC_START_ERROR * (not runs)
        return runs

    def _calibrate(self, given):
        require(self.mode == "standby" and not self._has_clock, "it calibrates on its RC clock")
        self._ready_us += 3500
        if not self._start_clock():
            return
        if len(given) == 2:
            self.image_mhz = range(4 * given[0], 4 * given[1])
        else:
            # The PLL and the ADC.
            self._is_calibrated |= given[0] & 0x3C == 0x3C

    def _channel(self):
        sf, bandwidth, _, is_optimised = self._kept[self._MODULATION]
        self._check_slow_symbols(sf, self._KHZ[bandwidth], is_optimised)
        steps = int.from_bytes(self._kept[self._FREQUENCY])
        return round(steps * 32e3 / 2**25), sf, self._KHZ[bandwidth]

    def _go_on_air(self, is_sending, timeout):
        kept = self._kept
        self._has_clock = self._start_clock()
        if is_sending:
            self._errors, self.next_packet_error = self._errors | self.next_packet_error, 0
        if self._errors:
            return
        require(self._is_calibrated, "it was never calibrated with its clock running")
        require(kept[self._TYPE] == b"\1", "not LoRa")
        require(self._switch or kept.get(self._DIO2) == b"\1", "nothing drives the antenna switch")
        if not is_sending:
            self._listen(15.625 * timeout or math.inf)
            return
        duty, size, is_sx1261, _ = kept[self._AMPLIFIER]
        full_dbm = {row[:2]: row[2] for row in self._FULL_DBM}[duty, size]
        dbm = int.from_bytes(kept[self._POWER][:1], signed=True)
        require(not is_sx1261 and dbm in range(-9, 23), "not an SX1262's power")
        require(self._registers[self._TX_CLAMP] & 0x1E == 0x1E, "the amplifier's clamp erratum")
        is_wide = self._channel()[2] == 500
        require(is_wide != bool(self._registers[self._TX_MODULATION] & 4), "the 500 kHz erratum")
        framing, base = kept[self._FRAMING], kept[self._BASES][0]
        self._transmit(
            self._buffer[base : base + framing[3]],
            dbm + full_dbm - 22,
            coding_rate=4 + kept[self._MODULATION][2],
            preamble_len=int.from_bytes(framing[:2]),
        )

    def _finish(self, mode):
        flag = 1 if mode == "tx" else 2 if self._packet else 0x200
        self._irq |= flag & int.from_bytes(self._kept[self._IRQ][:2])
        self._has_clock = False
        if flag == 2:
            base, self._size = self._kept[self._BASES][1], len(self._packet.data)
            self._buffer[base : base + self._size] = self._packet.data


class Sx1276(Chip):
    """`amplifier` is the output that the module wires to its antenna."""

    _KHZ = (7.8, 10.4, 15.6, 20.8, 31.25, 41.7, 62.5, 125, 250, 500)
    _MODE, _POWER, _POINTER, _TX_BASE, _RX_BASE, _FLAGS = 0x01, 0x09, 0x0D, 0x0E, 0x0F, 0x12
    _RX_SIZE, _TX_SIZE, _IMAGE, _DIO, _DAC = 0x13, 0x22, 0x3B, 0x40, 0x4D
    _TX_DONE, _HEADER, _RX_DONE, _TIMEOUT = 0x08, 0x10, 0x40, 0x80

    def __init__(self, *, amplifier="RFO", **options):
        self._amplifier = amplifier
        super().__init__(**options)

    def _reset(self):
        self.mode, self._ready_us, self._fifo = "standby", self.now_us() + 5000, bytearray(256)
        self._is_lora, self.image_mhz = False, range(410, 526)
        self._registers = registers = bytearray(128)
        registers[6:10], registers[0x1D:0x23] = b"\x6c\x80\x00\x4f", b"\x72\x70\x64\x00\x08\x01"
        registers[self._TX_BASE], registers[0x42], registers[self._DAC] = 0x80, 0x12, 0x84

    def _output(self, pin):
        mapping = self._registers[self._DIO]
        if pin == "busy":
            return (
                self._registers[self._FLAGS] & (self._RX_DONE, self._TX_DONE, 0, 0)[mapping >> 6]
            )
        return self._registers[self._FLAGS] & self._TIMEOUT and not mapping & 0x30

    def _select(self):
        pass

    _deselect = _select

    def _answer(self, frame):
        if len(frame) == 1:
            return 0
        first, registers = frame[0] & 0x7F, self._registers
        value = frame[-1] if frame[0] & 0x80 else None
        address = first and first + len(frame) - 2
        if address == self._MODE:
            code = {"sleep": 0, "standby": 1, "tx": 3, "rx": 6}[self.mode]
            if value is not None:
                self._set_mode(value)
            return self._is_lora << 7 | 8 | code
        if not self._is_lora and 0x0D <= address <= 0x3F:
            require(address == self._IMAGE, "a LoRa register in FSK mode")
            if (value or 0) & 0x40:
                mhz = self._channel()[0] // 1000
                self.image_mhz = range(mhz, mhz + 1)
            return 0x82
        if not address:
            require(self._is_lora and self.mode == "standby", "the FIFO outside standby")
            registers, address = self._fifo, self._registers[self._POINTER]
            self._registers[self._POINTER] = address + 1 & 0xFF
        elif value is not None and address == self._FLAGS:
            value = registers[address] & ~value
        elif value is not None:
            require(self.mode in ("sleep", "standby"), "a setting while it is on the air")
        before = registers[address]
        registers[address] = before if value is None else value
        return before

    def _channel(self):
        registers = self._registers
        sf, khz = registers[0x1E] >> 4, self._KHZ[registers[0x1D] >> 4]
        self._check_slow_symbols(sf, khz, registers[0x26] & 8)
        return round(int.from_bytes(registers[6:9]) * 32e3 / 2**19), sf, khz

    def _set_mode(self, value):
        code, registers = value & 7, self._registers
        if self.mode == "sleep" or not code:
            self._is_lora = bool(value & 0x80)
        require(code < 2 or (self._is_lora and code in (3, 6)), f"the mode {value:#x}")
        if code == 0:
            self.mode, self._fifo = "sleep", bytearray(256)
        elif code == 1:
            self.mode = "standby"
        elif code == 6:
            _, sf, khz = self._channel()
            self._listen(1e3 * 2**sf / khz * (int.from_bytes(registers[0x1E:0x20]) & 0x3FF))
        else:
            power, base = registers[self._POWER], registers[self._TX_BASE]
            is_boost = power >= 0x80
            require(is_boost == (self._amplifier == "PA_BOOST"), "that output has no antenna")
            full_dbm = 10.8 + 0.6 * (power >> 4)
            if is_boost:
                full_dbm = 20 if registers[self._DAC] == 0x87 else 17
            self._transmit(
                self._fifo[base : base + registers[self._TX_SIZE]],
                round(full_dbm - 15 + (power & 15)),
                coding_rate=4 + (registers[0x1D] >> 1 & 7),
                preamble_len=int.from_bytes(registers[0x20:0x22]),
            )

    def _finish(self, mode):
        registers = self._registers
        if mode == "tx" or not self._packet:
            registers[self._FLAGS] |= self._TX_DONE if mode == "tx" else self._TIMEOUT
            return
        base, data = registers[self._RX_BASE], self._packet.data
        self._fifo[base : base + len(data)], registers[self._RX_SIZE] = data, len(data)
        registers[self._FLAGS] |= self._RX_DONE | self._HEADER
