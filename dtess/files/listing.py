"""`list`: what is bundled."""

from dataclasses import dataclass

from dtess.grid.formats.pandapower.networks import networks as pandapower_networks
from dtess.inputs.bundled import Kind, bundled, summary

LISTED: tuple[Kind, ...] = ("grid", "study", "exercise", "operator", "hra", "equipment")


@dataclass(frozen=True)
class Item:
    kind: str
    name: str
    description: str


def catalog(*, networks: bool = False) -> list[Item]:
    """Everything that can be named in place of a file; pandapower's networks only on request."""
    kinds: tuple[Kind, ...] = (*LISTED, "profile")
    items = [
        Item(kind, name, summary(path)) for kind in kinds for name, path in bundled(kind).items()
    ]
    if networks:
        items += [Item("network", name, "From pandapower.") for name in pandapower_networks()]
    return items
