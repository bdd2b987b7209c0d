"""The DC links of a pandapower net: its `dcline` rows, and its converters that set their power."""

from typing import Any

import numpy as np

from dtess.grid.formats.pandapower.tables import CONVERTER_TABLES, column, in_service, texts
from dtess.grid.model import Ints, Links, components


def links_of(net: Any) -> Links:
    table = net.dcline
    set_mw = column(table, "p_mw")
    loss_mw = np.abs(set_mw) * column(table, "loss_percent", 0.0) / 100 + column(
        table, "loss_mw", 0.0
    )
    # A negative set point is what the to bus sends.
    ends = table.from_bus.to_numpy(), table.to_bus.to_numpy()
    lines = Links.of(
        name=[f"dcline {index}" for index in table.index],
        in_service=in_service(table),
        from_bus=np.where(set_mw < 0, ends[1], ends[0]),
        to_bus=np.where(set_mw < 0, ends[0], ends[1]),
        set_mw=np.where(loss_mw >= np.abs(set_mw), 0.0, np.abs(set_mw)),
        loss_mw=loss_mw,
    )
    setting, hubs = converter_pairs(net)
    vsc = net.vsc
    return lines.extended(
        Links.of(
            name=[
                f"vsc {one}-{other}"
                for one, other in zip(vsc.index[hubs], vsc.index[setting], strict=True)
            ],
            from_bus=vsc.bus.to_numpy()[hubs],
            to_bus=vsc.bus.to_numpy()[setting],
            set_mw=column(vsc, "control_value_dc")[setting],
        )
    )


def converter_pairs(net: Any) -> tuple[Ints, Ints]:
    """The rows of converters that set their power, and of the one that holds their DC voltage."""
    vsc, lines = net.vsc, net.line_dc[in_service(net.line_dc)]
    if not len(vsc):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    row_of = net.bus_dc.index.get_indexer
    part = components(len(net.bus_dc), row_of(lines.from_bus_dc), row_of(lines.to_bus_dc))
    home, modes = part[row_of(vsc.bus_dc)], np.array(texts(vsc, "control_mode_dc"))
    holding = in_service(vsc) & (modes == "vm_pu")
    setting = (
        in_service(vsc) & (modes == "p_mw") & (np.array(texts(vsc, "control_mode_ac")) != "slack")
    )
    one_hub = np.bincount(home, holding) == 1
    rows = np.flatnonzero(setting & one_hub[home])
    return rows, np.array([np.flatnonzero(holding & (home == home[k]))[0] for k in rows], np.int64)


def unread_dc_parts(net: Any) -> list[str]:
    """The names of those in service that no link stands for."""
    left = {
        name: in_service(net[name])
        for name in (*CONVERTER_TABLES, "load_dc", "source_dc")
        if name in net
    }
    left["vsc"][np.concatenate(converter_pairs(net))] = False
    return [f"{name} {index}" for name, chosen in left.items() for index in net[name].index[chosen]]
