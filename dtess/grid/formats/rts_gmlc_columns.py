"""The headings of RTS-GMLC's tables: those that are read, and the other published ones."""

import re

from dtess.grid.formats.table_columns import columns_of
from dtess.inputs.tables import Column
from dtess.inputs.tables.headers import key

_HEADINGS = {
    "bus": {
        **{"bus": "Bus ID", "name": "Bus Name", "base_kv": "BaseKV", "kind": "Bus Type"},
        **{"load_mw": "MW Load", "load_mvar": "MVAR Load", "area": "Area", "y": "lat", "x": "lng"},
        **{"shunt_mw": "MW Shunt G", "shunt_mvar": "MVAR Shunt B"},
        **{"magnitude": "V Mag", "angle": "V Angle"},
    },
    "branch": {
        **{"name": "UID", "from_bus": "From Bus", "to_bus": "To Bus", "tap": "Tr Ratio"},
        **{"r_pu": "R", "x_pu": "X", "b_pu": "B"},
        **{"continuous_mw": "Cont Rating", "lte_mw": "LTE Rating", "ste_mw": "STE Rating"},
        **{"outages_per_year": "Perm OutRate", "repair_h": "Duration"},
    },
    "gen": {
        **{"name": "GEN UID", "bus": "Bus ID", "fuel": "Fuel", "voltage_pu": "V Setpoint p.u."},
        **{"output_mw": "MW Inj", "max_mw": "PMax MW", "min_mw": "PMin MW"},
        **{"output_mvar": "MVAR Inj", "max_mvar": "QMax MVAR", "min_mvar": "QMin MVAR"},
        **{"ramp_mw_per_min": "Ramp Rate MW/Min", "mttf_h": "MTTF Hr", "mttr_h": "MTTR Hr"},
        "inertia_s": "Inertia MJ/MW",
    },
    "dc_branch": {
        **{"name": "UID", "from_bus": "From Bus", "to_bus": "To Bus", "mode": "Control Mode"},
        **{"set_mw": "MW Load", "ohm": "R Line", "kv": "V Mag kV"},
        **{"outages_per_year": "Line FOR Perm", "repair_h": "MTTR Line Hours"},
    },
}
_TEXTS = ("name", "kind", "area", "fuel", "mode")
_REQUIRED = ("load_mw", "x_pu", "continuous_mw", "output_mw", "max_mw", "set_mw")
_NOT_READ = {
    "bus": "subarea|zone",
    "branch": "tranoutrate|length",
    "gen": r"genid|unit(group|type|xpu)|category|min(down|up)timehr|start(time|heat)(cold|warm|hot)"
    r"(hr|mbtu)|nonfuel(start|shutdown)cost|for|scheduledmaintweeks|fuelpricemmbtu|outputpct\d"
    r"|hr(avg|incr)\d|vom|fuelsulfurcontent|emissions\w+|dampingratio|basemva"
    r"|transformerxpu|pumploadmw|storageroundtripefficiency",
    "dc_branch": r"rcompound|margin|meteredend|linefortrans|lineoutage(prob|rate|dur|loading)\d"
    r"|(from|to)(stationfor(active|passive)|stationscheduledmaint(rate|(dur)?hours)|seriesbridges"
    r"|switchingtimehours|(max|min)firingangle|[rx]commutating|basekv|trratio"
    r"|tap(setpoint|max|min|step))",
}
"""Without case, spaces and punctuation. Most are for production cost studies."""


def table_columns(title: str) -> dict[str, Column]:
    """By our names. Any table may have `in_service` as our own tables do."""
    added = {it.name: it for it in columns_of("branch") if it.name == "in_service"}
    return {ours: _column(ours, heading) for ours, heading in _HEADINGS[title].items()} | added


def is_published(title: str, heading: str) -> bool:
    """Of a column that is not read."""
    return bool(re.fullmatch(_NOT_READ[title], key(heading)))


def _column(ours: str, heading: str) -> Column:
    if ours.endswith("bus"):
        return Column(heading, "whole", required=True)
    return Column(heading, "text" if ours in _TEXTS else "number", required=ours in _REQUIRED)
