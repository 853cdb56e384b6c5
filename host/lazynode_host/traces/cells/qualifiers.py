"""What the words of a column's name, apart from its unit, say that it measures."""

import re
import unicodedata
from dataclasses import dataclass

from lazynode_host.traces.cells.units import LIGHT, Unit, header_unit, parse_unit

# Words that name a harvester, or the light that falls on one.
_SOURCES = """
    solar sun sunlight pv photovoltaic photovoltaics panel panels array module cell string mppt
    harvest harvested harvester harvesting generation generated generator gen production produced
    yield teg thermoelectric piezo piezoelectric rectenna rf turbine wind mfc kinetic
    irradiance irradiation irrad irr insolation pyranometer pyr pyrano ghi global glob shortwave
    poa gti illuminance erzeugung ertrag solaire"""
# Words that leave the quantity what it is: its names, its averages, and where it was measured.
_NEUTRAL = """
    power pwr pow energy voltage volt volts vol current curr cur amp amps wattage
    charge charging charger light lux illum illumination luminosity brightness intensity level
    radiation rad flux density exposure slr srad swdown ssrd rsds sw dwn down downward downwelling
    leistung puissance potencia vermogen energie energia spannung tension voltaje strom courant
    corriente strahlung rayonnement radiacion gesamt
    horizontal horiz hor gh plane tilt tilted inclined incident incoming surface sfc all sky allsky
    ambient indoor outdoor visible
    average averaged avg ave mean instant instantaneous inst rms real active actual now first last
    measured measurement meas observed obs reading value val data sample sampled raw corrected cor
    corr calibrated cal filtered smoothed smp
    total tot sum cumulative cumul cum accumulated accum acc running counter lifetime today delta
    interval step daily day hourly hour monthly month yearly year annual minute second
    ac dc in input out output bus main source src delivered system
    plant inverter inv mpp mp rectified
    sensor meter metering channel chan ch phase node device logger site station probe adc
    east west north south roof rooftop
    ina bh tsl veml opt cm cmp smp psp li licor sp sr spn
    of the at per from for"""
# Words known to mean something else: refused even where an unknown word would draw a warning.
_OTHERS = """
    load loads consumption consumed consumer demand usage used use
    draw drawn loss losses dissipated
    grid mains import imported export exported net feed purchased house household
    battery batteries batt bat storage store stored capacitor supercap cap discharge discharging
    supply vcc vdd shunt mcu cpu radio tx rx rssi noise heater led sleep idle
    max maximum min minimum peak highest lowest hi high low
    std stdev stddev sd dev deviation
    variance var uncert uncertainty error err range limit threshold setpoint target
    rated nominal capacity installed offset reactive apparent
    voc isc oc sc flag qc
    forecast forecasted predicted prediction expected theoretical potential
    uv uva uvb uvc uve ultraviolet erythemal par ppfd photosynthetic photosynthetically
    ir infrared longwave lw pyrgeometer thermal clear clearsky clrsky cs extraterrestrial
    terrestrial extra etr etrn toa reflected albedo upwelling upward outgoing up
    direct beam diffuse dni dhi bhi bni dif diff dn dh
    verbrauch netz bezug einspeisung batterie akku consommation consumo bateria"""
_SOURCE_WORDS, _KNOWN_OTHERS = frozenset(_SOURCES.split()), frozenset(_OTHERS.split())
_UNDERSTOOD = _SOURCE_WORDS | frozenset(_NEUTRAL.split())
_VOCABULARY = _UNDERSTOOD | _KNOWN_OTHERS
# Short words turn up inside any name, so few of them count as part of a longer one.
_JOINABLE = {word for word in _VOCABULARY if len(word) > 2} | {"pv", "ac", "dc", "in", "mp", "uv"}
_SYMBOLS = frozenset("pviue")
_HARMLESS_PHRASE = re.compile(
    r"(?i:max(imum)?[ _.-]*power[ _.-]*point|thermal(?=[ _.-]*harvest))"
    r"|(?<![A-Za-z\d])\d+([ -]?min|Min)(ute)?s?(?![a-z])"
)
_WORD = re.compile(r"[A-Z]{2,}(?![a-z])|[^\W\d_][^\W\d_A-Z]*")


@dataclass(frozen=True)
class Qualifiers:
    """A name's words in lower case: those that fit a harvest, those that do not, and the rest."""

    understood: frozenset[str] = frozenset()
    other: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()

    @property
    def names_source(self) -> bool:
        return not _SOURCE_WORDS.isdisjoint(self.understood)


def qualifiers(name: str, unit: Unit | None, also: tuple[str, ...] = ()) -> Qualifiers:
    """Sort the words of `name`. Those in `also` fit a harvest under the user's options."""
    name = _without_unit(unicodedata.normalize("NFKC", name), unit)
    found = [
        piece
        for word in _WORD.findall(_HARMLESS_PHRASE.sub(" ", name))
        for piece in _unjoined(word.lower())
    ]
    # A single letter is a symbol, a phase or a channel.
    understood = {word for word in found if word in _UNDERSTOOD or word in also or len(word) == 1}
    understood |= {word for word in found if word not in _VOCABULARY and parse_unit(word)}
    if unit and unit.kind in LIGHT:
        understood -= {"out", "output"}  # Light that goes out may be a reflection.
    rest = [word for word in dict.fromkeys(found) if word not in understood]
    return Qualifiers(
        frozenset(understood),
        tuple(word for word in rest if word in _KNOWN_OTHERS),
        tuple(word for word in rest if word not in _KNOWN_OTHERS),
    )


def may_be_harvest(name: str) -> bool:
    return not qualifiers(name, header_unit(name)).other


def _without_unit(name: str, unit: Unit | None) -> str:
    pieces = re.findall(r"[^\W_]+", unit.symbol) if unit else []
    spelt = r"[\W_]*".join(r"[\W_]*".join(map(re.escape, piece)) for piece in pieces)
    # The unit is a word of its own, or else is joined to one, as in "powerMw".
    for pattern in (
        rf"(?<![^\W_]){spelt}(?![^\W_])",
        rf"(?<![A-Z]){spelt}(?![A-Za-z])",
        rf"^{spelt}(?=(?i:power|energy|current|voltage))",
    ):
        if pieces and (matches := list(re.finditer(pattern, name))):
            return f"{name[: matches[-1].start()]} {name[matches[-1].end() :]}"
    return name


def _unjoined(word: str) -> list[str]:
    """The two words of `loadpower` or `vbat`, and any other word as it is."""
    # Pmax is a period's maximum to some, and a panel's best operating point to others.
    if word not in _VOCABULARY and word != "pmax":
        for cut in range(1, min(len(word), 20)):
            halves = [word[:cut], word[cut:]]
            if len(word) > 2 and all(half in _JOINABLE or half in _SYMBOLS for half in halves):
                return halves
    return [word]
