"""Boards for the live firmware's drivers. Each fake keeps to the signature and the limits of
MicroPython's own, as its source has them. The store never changes: closed loops are elsewhere."""

import json
from pathlib import Path
from types import SimpleNamespace

from lazynode_hil.firmware import Firmware
from lazynode_hil.runners.interpreter import Interpreter
from lazynode_hil.simulator.radios import check_lora_cfg
from lazynode_hil.simulator.storage import MemoryFlash
from lazynode_host import load_config
from lazynode_host.radios import airtime_s

EXAMPLES = Path(__file__).parents[1] / "examples" / "live"
FIXTURES = Path(__file__).parent / "data" / "live"
TICKS = 1 << 30


def example(name, **changes):
    """An example's settings as `flash` installs them, with some sections updated."""
    settings = load_config(EXAMPLES / f"{name}.json").settings
    for key, change in changes.items():
        settings[key] = settings[key] | change if isinstance(change, dict) else change
    return settings


class TimeIsUp(BaseException):
    pass


class Pin:
    def __init__(self, number, /):
        assert type(number) is int
        self.number = number


class Modem:
    def __init__(self, board, kind, lora_cfg, *, has_tcxo=False):
        self.board, self.kind, self.cfg, self.asleep, self.configured = board, kind, {}, False, 0
        self.is_calibrated = not has_tcxo
        if lora_cfg:
            self.configure(lora_cfg)

    def configure(self, lora_cfg):
        known = {"freq_khz", "sf", "bw", "output_power", "coding_rate", "preamble_len", "crc_en"}
        known |= {"implicit_header", "rx_boost" if self.kind == "sx1262" else "tx_ant"}
        check_lora_cfg(self.kind, lora_cfg)
        assert lora_cfg.keys() <= known, "the driver would ignore it"
        self.cfg |= lora_cfg
        self.configured += 1
        self.asleep &= self.kind != "sx1262"

    def standby(self):
        self.asleep = False

    def calibrate(self):
        self.is_calibrated = True

    def calibrate_image(self):
        assert self.cfg["freq_khz"]

    def send(self, packet, tx_at_ms=None):
        assert len(packet) <= 255
        assert self.cfg["freq_khz"]
        assert self.is_calibrated
        self.asleep = False
        self.board.air.append((self.board.now_us / 1e6, bytes(packet), dict(self.cfg)))
        self.board.wait(1e6 * airtime_s(len(packet), self.cfg["sf"], 1e3 * float(self.cfg["bw"])))

    def recv(self, timeout_ms=None, rx_length=0xFF, rx_packet=None):
        return self.board.next_incoming()

    def sleep(self):
        assert not self.asleep, "this would wake an SX1262"
        self.asleep = True


class Wlan:
    def __init__(self):
        self.on, self.settings = False, {}

    def active(self, on, /):
        self.on = on

    def config(self, name=None, /, **settings):
        assert self.on, "Wi-Fi is not started"
        assert settings.keys() <= {"channel", "txpower"}
        self.settings |= settings
        return SimpleNamespace(hex=lambda mark: "24:6f:28:01:02:03") if name == "mac" else None


class EspNow:
    def __init__(self, board):
        self.board, self.on, self.peers, self.rate, self.answers = board, False, [], None, []

    def active(self, on, /):
        assert self.board.wlan.on or not on
        self.on, self.peers = on, self.peers if on else []

    def config(self, *, rxbuf=-1, timeout_ms=None, rate=-1):
        self.rate = rate

    def add_peer(self, mac, /):
        assert self.on
        assert len(mac) == 6
        assert mac not in self.peers, "ESP_ERR_ESPNOW_EXIST"
        self.peers.append(mac)

    def send(self, mac, message, sync=True, /):
        assert mac in self.peers
        assert len(message) <= 250
        self.board.wait(3000)
        answer = self.answers.pop(0) if self.answers else True
        if isinstance(answer, Exception):
            raise answer
        if answer:
            self.board.air.append((self.board.now_us / 1e6, message, self.board.wlan.settings))
        return answer

    def recv(self, timeout_ms=None):
        assert self.on
        return b"\0" * 6, self.board.next_incoming()


class Monitor:
    """An INA219 or INA226 on I2C. Its results appear only when a conversion has had its time."""

    def __init__(self, board, kind):
        self.board, self.kind, self.mode, self.ready_us = board, kind, 7, float("inf")
        self.shunt_v, self.stuck = 0.0, False

    def writeto_mem(self, address, register, data, /):
        assert (address, register, len(data)) == (0x40, 0, 2)
        value = int.from_bytes(data, "big")
        self.mode = value & 7
        if self.kind == "ina219":
            assert value >> 11 == 0b00111, "the 32 V and 320 mV ranges"
            duration_us = 532 * (2 ** (value >> 7 & 7) + 2 ** (value >> 3 & 7))
        else:
            times_us = (140, 204, 332, 588, 1100, 2116, 4156, 8244)
            samples = (1, 4, 16, 64, 128, 256, 512, 1024)[value >> 9 & 7]
            duration_us = samples * (times_us[value >> 6 & 7] + times_us[value >> 3 & 7])
        triggered = self.mode == 3 and not self.stuck
        self.ready_us = self.board.now_us + duration_us if triggered else float("inf")

    def readfrom_mem(self, address, register, size, /):
        assert (address, size) == (0x40, 2)
        volts, ready = self.board.volts, self.board.now_us >= self.ready_us
        if self.kind == "ina219":
            values = {1: round(self.shunt_v / 10e-6), 2: round(volts / 4e-3) << 3 | 2}
        else:
            values = {1: round(self.shunt_v / 2.5e-6), 2: round(volts / 1.25e-3), 6: 8}
        return (values[register] * ready & 0xFFFF).to_bytes(2, "big")


class FakeBoard:
    """`air` has each packet's time, bytes and settings. The clock stops at `limit_s`."""

    def __init__(self, settings=None, files=(), *, platform="rp2", volts=4.5, limit_s=60):
        files = dict(files) | (
            {"lazynode.json": json.dumps(settings).encode()} if settings else {}
        )
        self.flash = MemoryFlash(files)
        self.flash.urandom = bytes
        self.platform, self.volts, self.limit_s, self.chip = platform, volts, limit_s, "RP2040"
        self.now_us = self.fed_us = self.duty = self.light_sleep_us = self.pwm_low_us = 0
        self.watchdog_ms = self.key_at_s = self.ctrl_c_at_s = self.modem = None
        self.air, self.incoming, self.printed, self.duties = [], [], [], []
        self.serial, self.memory, self.pins, self.served = b"", {}, {}, False
        self.builtins, self.timer = SimpleNamespace(), None
        self.keys = self.replies = b""
        self.wlan, self.espnow = Wlan(), EspNow(self)
        self.monitor = Monitor(self, settings and settings["sensor"]["kind"])

    def wait(self, duration_us):
        self.now_us += int(duration_us)
        if self.watchdog_ms:
            assert self.now_us - self.fed_us < 1000 * self.watchdog_ms, "the watchdog ran out"
        if self.ctrl_c_at_s is not None and self.now_us >= 1e6 * self.ctrl_c_at_s:
            self.ctrl_c_at_s = None
            raise KeyboardInterrupt
        if self.now_us > 1e6 * self.limit_s:
            raise TimeIsUp

    def next_incoming(self):
        if not self.incoming:
            raise TimeIsUp
        return self.incoming.pop(0)

    def interpreter(self, *, without=()):
        """A fresh boot, in float32."""
        modules = {name: module for name, module in self._modules().items() if name not in without}
        built_in = {"open": self.flash.open, "print": lambda *words: self.printed.append(words)}
        return Interpreter(
            Firmware.locate().package_dir.parent, 32, modules=modules, built_in=built_in
        )

    def open_node(self):
        interpreter = self.interpreter()
        config = interpreter.load("lazynode.live.config").load()
        engine = interpreter.load("lazynode.live.board").open_engine(config)
        return interpreter.load("lazynode.live.loop").LiveNode(engine)

    def boot(self, **options):
        """Run main.py, and return the names of the firmware's modules that it loaded."""
        interpreter = self.interpreter(**options)
        if "/app.py" in self.flash.files:
            interpreter.add_module("app", bytes(self.flash.files["/app.py"]))
        interpreter.run(Firmware.locate().main_file)
        return {name for name in interpreter._modules if name.startswith("lazynode.")}

    def _modules(self):
        def read1(size):
            self.served = True
            return b""

        def poll(timeout_ms, /):
            due_us = 1e6 * self.key_at_s - self.now_us if self.keys else 1e15
            self.wait(max(0, min(1000 * timeout_ms, due_us)))
            return [(None, 1)] * (due_us < 1000 * timeout_ms)

        def read(size):
            assert len(self.keys) >= size, "this read would block"
            data, self.keys = self.keys[:size], self.keys[size:]
            return data

        def write(data):
            self.replies += data

        console = SimpleNamespace(buffer=SimpleNamespace(read1=read1, read=read, write=write))
        poller = SimpleNamespace(register=lambda stream, mask, /: None, poll=poll)
        implementation = SimpleNamespace(
            _machine=f"A board with {self.chip}", name="micropython", version=(1, 24, 1)
        )
        return {
            "os": self.flash,
            "builtins": self.builtins,
            "gc": SimpleNamespace(mem_free=lambda: 150_000),
            "sys": SimpleNamespace(
                platform=self.platform,
                implementation=implementation,
                stdin=console,
                stdout=console,
                path=[],
            ),
            "select": SimpleNamespace(POLLIN=1, poll=lambda: poller),
            "time": self.time(),
            "machine": self._machine(),
            "lora": SimpleNamespace(SX1262=self._sx1262, SX1276=self._sx1276),
            "network": SimpleNamespace(STA_IF=0, WLAN=lambda interface, /: self.wlan),
            "espnow": SimpleNamespace(ESPNow=lambda: self.espnow),
        }

    def time(self):
        def sleep(scale, count):
            assert type(count) is int
            self.wait(scale * count)

        return SimpleNamespace(
            time=lambda: self.now_us // 10**6,
            ticks_ms=lambda: self.now_us // 1000 % TICKS,
            ticks_us=lambda: self.now_us % TICKS,
            ticks_diff=lambda a, b: (a - b + TICKS // 2) % TICKS - TICKS // 2,
            sleep_ms=lambda count: sleep(1000, count),
            sleep_us=lambda count: sleep(1, count),
        )

    def _machine(self):
        def spi(bus, /, *, baudrate, sck, mosi, miso):
            self.pins |= {"spi_bus": bus, "spi_sck": sck.number, "spi_mosi": mosi.number}
            self.pins["spi_miso"] = miso.number

        def i2c(bus, /, *, sda, scl):
            self.pins |= {"i2c_bus": bus, "i2c_sda": sda.number, "i2c_scl": scl.number}
            return self.monitor

        def pwm(pin, /, *, freq, duty_u16):
            assert type(freq) is int
            self.pins["pwm"], self.pwm_cycle_us = pin.number, 1e6 / freq
            self._set_duty(duty_u16)
            return SimpleNamespace(duty_u16=self._set_duty)

        def uart(bus, /, *, baudrate, tx):
            self.pins["uart_tx"] = tx.number
            return SimpleNamespace(write=self._write, flush=lambda: None, init=lambda baudrate: 0)

        return SimpleNamespace(
            Pin=Pin,
            ADC=self._adc(),
            PWM=pwm,
            UART=uart,
            SPI=spi,
            I2C=i2c,
            WDT=self._watchdog,
            lightsleep=self._light_sleep,
            Timer=self._timer,
            mem32=self.memory,
        )

    def _adc(self):
        """Behind a divider of 2."""
        board = self

        class Rp2Adc:
            def __init__(self, pin, /):
                assert pin.number in range(26, 30)
                board.pins["store_adc"] = pin.number

            def read_u16(self):
                code = round(board.volts / 2 / 3.3 * 4095)
                return code << 4 | code >> 8

        class Esp32Adc:
            ATTN_11DB = 3

            def __init__(self, pin, /, *, atten=0):
                board.pins["store_adc"] = pin.number
                self.most_v = 2.45 if atten == 3 else 0.95

            def read_uv(self):
                return 1000 * round(1000 * min(board.volts / 2, self.most_v))

        return Rp2Adc if self.platform == "rp2" else Esp32Adc

    def _timer(self, number, /):
        assert number == (-1 if self.platform == "rp2" else 0)

        def init(*, mode, period, callback):
            self.timer = period

        return SimpleNamespace(ONE_SHOT=0, init=init, deinit=lambda: setattr(self, "timer", None))

    def _watchdog(self, id=0, timeout=5000):
        assert type(timeout) is int
        assert 0 < timeout <= (8388 if self.platform == "rp2" else 2**30)
        self.watchdog_ms, self.fed_us, self.armed_s = timeout, self.now_us, self.now_us / 1e6
        return SimpleNamespace(feed=lambda: setattr(self, "fed_us", self.now_us))

    def _light_sleep(self, duration_ms, /):
        assert type(duration_ms) is int
        assert 0 < duration_ms < 2**32 / 1000
        assert not self.duty, "light sleep would freeze the PWM output"
        assert self.now_us >= self.pwm_low_us, "a duty of 0 starts only with the next cycle"
        assert not self.wlan.on, "Wi-Fi must be off in light sleep"
        self.light_sleep_us += 1000 * duration_ms
        self.wait(1000 * duration_ms)

    def _set_duty(self, duty, /):
        assert type(duty) is int
        assert 0 <= duty <= 65535
        if self.duty:
            self.pwm_low_us = self.now_us + self.pwm_cycle_us
        self.duty = duty
        self.duties.append((self.now_us / 1e6, duty))

    def _write(self, data, /):
        """It takes what fits its buffer."""
        self.serial += data[:32]
        return len(data[:32])

    def _sx1262(self, spi, cs, busy, dio1, dio2_rf_sw, tcxo_mv, tcxo_start_us, /, **named):
        assert tcxo_mv is None or 1600 <= tcxo_mv <= 3300
        return self._modem("sx1262", cs, busy, dio1, bool(tcxo_mv), **named)

    def _sx1276(self, spi, cs, dio0, dio1, /, **named):
        return self._modem("sx1276", cs, dio0, dio1, False, **named)

    def _modem(self, kind, cs, busy, dio1, has_tcxo, *, reset, lora_cfg=None):
        self.pins |= {"lora_cs": cs.number, "lora_busy": busy.number, "lora_dio1": dio1.number}
        self.pins["lora_reset"] = reset.number
        self.modem = Modem(self, kind, lora_cfg, has_tcxo=has_tcxo)
        return self.modem
