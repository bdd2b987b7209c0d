"""What each unit and load at a desk can do for a branch."""

from fastapi import HTTPException

from dtess.training.relief import moves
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
