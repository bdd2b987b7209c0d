"""The example networks that ship with pandapower, by name."""

import inspect
from collections.abc import Callable
from typing import Any

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.model import Grid


def networks() -> dict[str, Callable[[], Any]]:
    """The functions of `pandapower.networks` that build a net without being given anything."""
    with quiet_pandapower():
        import pandapower.networks

    return {
        name: build
        for name, build in sorted(vars(pandapower.networks).items())
        if inspect.isfunction(build)
        and build.__module__.startswith("pandapower.networks.")
        and all(
            argument.default is not argument.empty or argument.kind is argument.VAR_KEYWORD
            for argument in inspect.signature(build).parameters.values()
        )
    }


def read_network(name: str) -> Grid:
    from dtess.grid.formats.pandapower.reader import from_pandapower

    with quiet_pandapower():
        net = networks()[name]()
    return from_pandapower(net, name, name)
