"""Tell formats apart by their content, never by a file's name."""

import re

from lazynode_host.traces.formats import plain
from lazynode_host.traces.formats.dialect import GENERIC, Dialect
from lazynode_host.traces.formats.instruments import (
    enhants,
    home_assistant,
    joulescope,
    otii,
    ppk2,
    rocketlogger,
    shepherd,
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
from lazynode_host.traces.tables.delimited import read_delimited
from lazynode_host.traces.tables.records import json_as_csv
from lazynode_host.traces.tables.source import ZIP, to_utf8
from lazynode_host.traces.tables.table import Table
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
_JSON_START = re.compile(rb'\s*(\[\s*)?\{\s*"')


def open_table(data: bytes, notes: Notes) -> tuple[Table, Dialect]:
    if data.startswith(shepherd.MAGIC):
        return shepherd.read_shepherd(data, notes)
    if data.startswith(rocketlogger.MAGIC):
        return rocketlogger.read_rld(data, notes)
    if data.startswith((ZIP, OLD_EXCEL)):
        table = read_workbook(data, notes)
    else:
        data = to_utf8(data, notes)
        if tmy2.TMY2_START.match(data):
            return tmy2.read_tmy2(data)
        if _JSON_START.match(data):
            data = json_as_csv(data)
        table = read_delimited(data, notes)
    dialects = (recognise(table, notes) for recognise in _RECOGNISERS)
    return table, next(filter(None, dialects), GENERIC)
