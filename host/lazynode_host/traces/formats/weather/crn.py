"""NOAA's US Climate Reference Network: its 5-minute and hourly files."""

import re

import polars as pl

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT, flag_as_bad, rename
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

# The station, the date and time in UTC and in local time, a version, a longitude and a latitude.
_ROW = re.compile(r"\d{4,5}( \d{8} \d{1,4}){2} \S+( -?\d+\.\d+){2}")
# By the number of columns: that of the irradiance, and the seconds that a row covers.
_PRODUCTS = {23: (10, 300), 38: (13, 3600)}
_ERRONEOUS = 3


def recognise(table: Table, notes: Notes) -> Dialect | None:
    product = _PRODUCTS.get(len(table.names))
    if product is None or not any(_ROW.fullmatch(" ".join(row[:8])) for row in table.sample[:5]):
        return None
    ghi, length_s = product
    clocks = {1: "UTC date", 2: "hhmm", 3: "local date", 4: "local time"}
    rename(table, {0: "WBANNO", **clocks, ghi: "GHI"})
    # Where rows are missing, the steps overstate what each of the others covers.
    table.append("interval (s)", pl.repeat(length_s, len(table), eager=True))
    return Dialect(
        "CRN",
        units={ghi: LIGHT},
        preferred=(ghi,),
        clock=(1, 2),
        stamp_lag="step",
        standard_time=True,
        quality={ghi: flag_as_bad(table, ghi + 1, _ERRONEOUS)},
    )
