"""DTESS: a dispatcher training and evaluation simulator for power grids.

The names listed here are the public interface; docs/python.md describes them. Each is imported
when it is first used, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dtess import equipment, hra
    from dtess.adequacy.indices import adequacy
    from dtess.dispatcher.protocol import Decision, Operator, Response
    from dtess.files import catalog, check, new
    from dtess.inputs.errors import InputError
    from dtess.powerflow.dc import SolverError
    from dtess.results.adequacy import AdequacyResult
    from dtess.results.flow import FlowResult
    from dtess.results.run import RunResult
    from dtess.results.samples import SampledResult
    from dtess.results.screen import ScreenResult
    from dtess.results.sweep import SweepResult
    from dtess.results.what_if import WhatIfResult
    from dtess.review.exports import export
    from dtess.review.history import history, repeat, show
    from dtess.review.housekeeping import backup, copy, delete
    from dtess.review.people.calibration import calibrate
    from dtess.review.people.risk import assess
    from dtess.review.people.standing import people
    from dtess.simulator.orders import Order, OrderError
    from dtess.study.runs import flow, run
    from dtess.sweeps.rankings.remedies import remedies
    from dtess.sweeps.rankings.what_if import whatif
    from dtess.sweeps.screen import screen
    from dtess.sweeps.sweep import sweep
    from dtess.training.debrief import ExerciseResult
    from dtess.training.desk import Desk, exercise
    from dtess.training.series import series
    from dtess.version import __version__
    from dtess.web.report import report
    from dtess.web.server import serve

__all__ = [
    "AdequacyResult",
    "Decision",
    "Desk",
    "ExerciseResult",
    "FlowResult",
    "InputError",
    "Operator",
    "Order",
    "OrderError",
    "Response",
    "RunResult",
    "SampledResult",
    "ScreenResult",
    "SolverError",
    "SweepResult",
    "WhatIfResult",
    "__version__",
    "adequacy",
    "assess",
    "backup",
    "calibrate",
    "catalog",
    "check",
    "copy",
    "delete",
    "equipment",
    "exercise",
    "export",
    "flow",
    "history",
    "hra",
    "new",
    "people",
    "remedies",
    "repeat",
    "report",
    "run",
    "screen",
    "series",
    "serve",
    "show",
    "sweep",
    "whatif",
]

_HOMES = {
    "adequacy.indices": "adequacy",
    "dispatcher.protocol": "Decision Operator Response",
    "files": "catalog check new",
    "inputs.errors": "InputError",
    "powerflow.dc": "SolverError",
    "results.adequacy": "AdequacyResult",
    "results.flow": "FlowResult",
    "results.run": "RunResult",
    "results.samples": "SampledResult",
    "results.screen": "ScreenResult",
    "results.sweep": "SweepResult",
    "results.what_if": "WhatIfResult",
    "review.exports": "export",
    "review.history": "history repeat show",
    "review.housekeeping": "backup copy delete",
    "review.people.calibration": "calibrate",
    "review.people.risk": "assess",
    "review.people.standing": "people",
    "simulator.orders": "Order OrderError",
    "study.runs": "flow run",
    "sweeps.rankings.remedies": "remedies",
    "sweeps.rankings.what_if": "whatif",
    "sweeps.screen": "screen",
    "sweeps.sweep": "sweep",
    "training.debrief": "ExerciseResult",
    "training.desk": "Desk exercise",
    "training.series": "series",
    "version": "__version__",
    "web.report": "report",
    "web.server": "serve",
}

if not TYPE_CHECKING:
    # A package takes its name here at its first import only, and this name is the function's.
    import_module("dtess.adequacy")
    globals().pop("adequacy", None)

    def __getattr__(name: str) -> object:
        if name in ("equipment", "hra"):
            return import_module(f"dtess.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f"dtess.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'dtess' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
