"""Tell formats apart by their content, never by a file's name."""

from lazynode_host.traces.formats import parquet, plain
from lazynode_host.traces.formats.dialect import GENERIC, Dialect
from lazynode_host.traces.formats.instruments import (
    enhants,
    home_assistant,
    joulescope,
    otii,
    ppk2,
    rigol,
    rocketlogger,
    shepherd,
    siglent,
    tektronix,
)
from lazynode_host.traces.formats.weather import (
    cams,
    crn,
    dwd,
    epw,
    knmi,
    midc,
    nasa_power,
    nsrdb,
    open_meteo,
    pvgis,
    solcast,
    solrad,
    srml,
    surfrad,
    tmy2,
    tmy3,
)
from lazynode_host.traces.notes import Notes
from lazynode_host.traces.series import refuse_interleaved
from lazynode_host.traces.tables.source import ZIP, to_utf8
from lazynode_host.traces.tables.table import Table
from lazynode_host.traces.tables.text import read_text
from lazynode_host.traces.tables.workbook import OLD_EXCEL, read_workbook

# Each gives the dialect of a table in its format, and None for any other.
_RECOGNISERS = (
    plain.recognise,
    tmy3.recognise,
    epw.recognise,
    pvgis.recognise,
    nsrdb.recognise,
    midc.recognise,
    surfrad.recognise,
    solrad.recognise,
    crn.recognise,
    srml.recognise,
    cams.recognise,
    knmi.recognise,
    dwd.recognise,
    open_meteo.recognise,
    nasa_power.recognise,
    solcast.recognise,
    rocketlogger.recognise,
    ppk2.recognise,
    otii.recognise,
    joulescope.recognise,
    enhants.recognise,
    home_assistant.recognise,
)
# Each reads a text in its format, whose layout cannot be guessed, and gives None for any other.
_READERS = (rigol.read, siglent.read, tektronix.read)


def open_table(data: bytes, notes: Notes) -> tuple[Table, Dialect]:
    if data.startswith(shepherd.MAGIC):
        return shepherd.read_shepherd(data, notes)
    if data.startswith(rocketlogger.MAGIC):
        return rocketlogger.read_rld(data, notes)
    if parquet.is_parquet(data):
        return parquet.read_parquet(data, notes)
    if data.startswith((ZIP, OLD_EXCEL)):
        table = read_workbook(data, notes)
    else:
        data = to_utf8(data, notes)
        if tmy2.TMY2_START.match(data):
            return tmy2.read_tmy2(data)
        if known := next(filter(None, (read(data, notes) for read in _READERS)), None):
            return known
        table = read_text(data, notes)
    dialects = (recognise(table, notes) for recognise in _RECOGNISERS)
    dialect = next(filter(None, dialects), GENERIC)
    if dialect is GENERIC:
        refuse_interleaved(table, notes)
    return table, dialect
