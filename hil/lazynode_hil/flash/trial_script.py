"""The MicroPython code that tries a live node's parts, through the firmware's own drivers.

It opens no outbox and never transmits: no antenna may be fitted yet, and the airtime would be
missing from the node's accounts. It only observes, and `trial` judges.
"""

from lazynode.live.sealed import PATH
from lazynode_hil.flash.scripts import REPLY

_OPEN = f"""\
import json, machine, time
from lazynode.live import board
from lazynode.live.clock import Clock
with open({PATH!r}) as file:
 config = json.load(file)
pins, Pin = config["pins"], machine.Pin
def attempt(part, action):
 seen = {{}}
 try:
  action(config[part], seen)
 except Exception as error:
  seen["error"] = str(error) or type(error).__name__
 print({REPLY!r} + json.dumps([part, seen]))
"""

# An INA226 names its maker in register 0xFE.
_SENSOR = """\
def sensor(settings, seen):
 if settings["kind"] != "adc":
  i2c = machine.I2C(pins["i2c_bus"], sda=Pin(pins["i2c_sda"]), scl=Pin(pins["i2c_scl"]))
  seen["addresses"] = i2c.scan()
  try:
   seen["is_ina226"] = i2c.readfrom_mem(settings["address"], 0xFE, 2) == b"TI"
  except OSError:
   pass
 part = board._open_sensor(config, Clock(time, time.sleep_ms, lambda: None, 8000))
 volts = []
 for _ in range(4):
  volts.append(part.read()[0])
  time.sleep_ms(30)
 seen["volts"] = volts
attempt("sensor", sensor)
"""

# Listening starts an SX1262's clock, and its timeout raises DIO1. Going to sleep reads its errors.
_LORA = """\
def radio(settings, seen):
 modem = board.open_modem(config)
 if settings["kind"] == "sx1262":
  dio1 = Pin(pins["lora_dio1"], Pin.IN)
  before = dio1()
  modem.start_recv(10)
  for _ in range(50):
   time.sleep_ms(20)
   if dio1():
    break
  seen["dio1_rose"] = dio1() > before
 modem.sleep()
"""

_ESPNOW = """\
def radio(settings, seen):
 import espnow, network
 wlan, link = network.WLAN(network.STA_IF), espnow.ESPNow()
 wlan.active(True)
 try:
  wlan.config(channel=settings["channel"])
  link.active(True)
  for mode in settings["modes"]:
   wlan.config(txpower=mode["txpower_dbm"])
   if mode["rate"] >= 0:
    link.config(rate=mode["rate"])
  seen["address"] = wlan.config("mac").hex(":")
 finally:
  link.active(False)
  wlan.active(False)
"""

_PWM = """\
def radio(settings, seen):
 machine.PWM(Pin(pins["pwm"]), freq=settings["freq_hz"], duty_u16=0)
 machine.UART(settings["uart"], baudrate=settings["baud"], tx=Pin(pins["uart_tx"]))
"""

_RADIOS = {"sx1262": _LORA, "sx1276": _LORA, "espnow": _ESPNOW, "pwm": _PWM}


def trial_script(radio_kind: str) -> str:
    """It replies once for each part, with the part's name and what it saw."""
    return f'{_OPEN}{_SENSOR}{_RADIOS[radio_kind]}attempt("radio", radio)\n'
