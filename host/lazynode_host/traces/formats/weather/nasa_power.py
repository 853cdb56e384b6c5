"""NASA's POWER project. A stamp begins its hour or day, and the units are above the table."""

import re

from lazynode_hil.errors import InputError
from lazynode_host.traces.formats.dialect import Dialect
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.tables.table import Table

# An amount for each hour or day is the row's own energy. "MJ/hr" leaves out its square metre.
_UNITS = {
    r"W/m\^?2|W m-2": "W/m2",
    r"W-?hr?/m\^?2(/hr|/day)?": "Wh/m2",
    r"kW-?hr?/m\^?2(/hr|/day)?": "kWh/m2",
    r"MJ/hr|MJ/m\^?2(/hr|/hour|/day)?": "MJ/m2",
}


def recognise(table: Table, notes: Notes) -> Dialect | None:
    lines = [" ".join(row).strip() for row in table.preamble]
    light = table.matching("(ALLSKY|CLRSKY)_SFC_SW_(DWN|DNI|DIFF)")
    if "-BEGIN HEADER-" in lines and table.matching("PARAMETER") and table.matching("JAN"):
        raise InputError(
            "this NASA POWER file has a column for each month; download daily or hourly data"
        )
    if not light:
        return None
    units = {
        index: unit
        for index in light
        for line in lines
        for pattern, unit in _UNITS.items()
        if re.fullmatch(rf"{table.names[index]}\s.*\(({pattern})\)\W*", line)
    }
    fields = table.matching("YEAR|MO|DY|DOY|HR")
    return Dialect(
        "NASA POWER",
        units=units,
        preferred=tuple(table.matching("ALLSKY_SFC_SW_DWN")),
        clock=tuple(fields) if len(fields) > 1 else (),
        stamp_starts=True,
        standard_time=True,
    )
