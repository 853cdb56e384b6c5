"""The archive of the University of Oregon's Solar Radiation Monitoring Laboratory."""

import re

from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.formats.weather.common import LIGHT, flag_as_bad
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

# The station and the year, and then each element's number, with a 0 over its flag.
_HEADER = re.compile(r"\d{5} (19|20)\d\d( \d{4} 0)+")
_ELEMENTS = {"100": "GHI", "201": "DNI", "300": "DHI"}
_BAD = 99


def recognise(table: Table, notes: Notes) -> Dialect | None:
    heads = (table.names, *table.preamble[-1:], *table.sample[:1])
    header = next((row for row in heads if _HEADER.fullmatch(" ".join(row))), None)
    if header is None or len(header) != len(table.names):
        return None
    table.sample = [row for row in table.sample if row != header]
    # Months may have been joined, each under its own header.
    is_header = (table.cells(0) == header[0]).fill_null(False)
    years = table.cells(1).set(~is_header, None).forward_fill().fill_null(header[1])
    year = table.append("year", years)
    table.keep(~is_header.to_numpy())
    table.names[:year] = ["day of year", "hhmm"] + [""] * (year - 2)
    for index in range(2, year, 2):
        table.names[index] = f"{_ELEMENTS.get(header[index][:3], 'element')} {header[index]}"
    light = [index for index in range(2, year, 2) if header[index][0] in "123"]
    return Dialect(
        "SRML",
        units=dict.fromkeys(light, LIGHT),
        preferred=tuple(table.matching("GHI .*")),
        clock=(year, 0, 1),
        stamp_lag="step",
        standard_time=True,
        quality={index: flag_as_bad(table, index + 1, _BAD) for index in light},
    )
