"""DTESS: a dispatcher training and evaluation simulator for power grids.

The names listed here are the public interface; docs/python.md describes them.
"""

from dtess import equipment, hra
from dtess.dispatcher.protocol import Decision, Operator, Response
from dtess.files import catalog, check, new
from dtess.inputs.errors import InputError
from dtess.powerflow.dc import SolverError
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
