"""What each unit and load at a desk can do for a branch, or for the voltage of a bus."""

from fastapi import HTTPException

from dtess.outputs.result import plain
from dtess.training.relief import moves
from dtess.training.session import Session
from dtess.training.voltage_relief import bus_moves
from dtess.web.access import Watched, Who
from dtess.web.documents import Document
from dtess.web.routes.routing import new_router

router = new_router("/api/desks/{desk}")


@router.get("/remedies/{branch}")
def remedies(live: Watched, who: Who, branch: int) -> Document:
    session = live.session
    if not who.trainer:
        session.require_aids()
    if not 1 <= branch <= len(session.setup.study.grid.branches):
        raise HTTPException(404, f"there is no branch {branch}")
    found = moves(session.timeline.simulator, session.state, branch)
    return {**found.figures, "worsens": found.worsens}


@router.get("/remedies/bus/{bus}")
def voltage_remedies(live: Watched, who: Who, bus: int) -> Document:
    session = live.session
    if not who.trainer:
        session.require_aids()
    if session.state.dead[row := row_with_voltage(session, bus)]:
        raise HTTPException(409, f"bus {bus} is dead")
    found = bus_moves(session.timeline.simulator, session.state, row)
    return {"way": found.way, **found.figures, "controls": plain(found.controls)}


def row_with_voltage(session: Session, bus: int) -> int:
    grid = session.setup.study.grid
    if not session.state.ac:
        raise HTTPException(409, 'this exercise has no voltages; they need flow = "ac"')
    if bus not in grid.bus_at:
        raise HTTPException(404, f"there is no bus {bus}")
    return grid.bus_at[bus]
