"""An AC flow of one state, by pandapower, as a check on what the DC model cannot see."""

from dataclasses import dataclass

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.inputs.words import named
from dtess.results.flow import FlowResult

_LOW_PU, _HIGH_PU = 0.95, 1.05


@dataclass(frozen=True)
class AcCheck:
    converged: bool
    verdict: str
    voltages_pu: dict[int, float]


def ac_check(state: FlowResult) -> AcCheck:
    if not state.islands:
        return AcCheck(False, "No bus is live, so there is nothing to solve.", {})
    net = state.to_pandapower()
    with quiet_pandapower() as pandapower:
        try:
            pandapower.runpp(net, max_iteration=30, enforce_q_lims=True, numba=False)
        except pandapower.LoadflowNotConverged:
            verdict = "The AC flow does not converge. The voltages may collapse in this state."
            return AcCheck(False, verdict, {})
    voltages = {int(bus): float(pu) for bus, pu in net.res_bus.vm_pu.dropna().items()}
    outside = [bus for bus, pu in voltages.items() if not _LOW_PU - 1e-6 <= pu <= _HIGH_PU + 1e-6]
    verdict = f"Voltages range from {min(voltages.values()):.3f} to {max(voltages.values()):.3f} pu"
    limits = f"; outside {_LOW_PU} to {_HIGH_PU}: {named('bus', outside)}" if outside else ""
    return AcCheck(True, f"{verdict}{limits}.", voltages)
