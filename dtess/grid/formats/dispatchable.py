"""How each format marks a unit as one that can be dispatched."""

_BY_ENERGY_SOURCE = "give it an energy source other than wind or sun"
_HOW = {
    "pandapower": "make it controllable, or a gen whose type is not wind or solar",
    "PSS/E": "make it a machine with WMOD 0",
    "PowerWorld": "give it a fuel, unit type and control mode that are not of wind or sun",
    "PyPSA": "give it a carrier that is not named for wind or sun",
    "RTS-GMLC": "give it a Fuel other than Wind, Solar or Storage",
    **dict.fromkeys(("CGMES", "UCTE", "XIIDM"), _BY_ENERGY_SOURCE),
}


def how_to_dispatch(read_as: str) -> str:
    found = (how for name, how in _HOW.items() if read_as.startswith(name))
    return next(found, "set its dispatchable to 1")
