"""The trainer's review of people."""

from concurrent.futures import CancelledError, wait
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Response

from dtess.outputs.result import plain
from dtess.records.names import folded
from dtess.review.lookup import attempts_of, results_of
from dtess.review.people.calibration import from_results
from dtess.review.people.risk import DEFAULT_STUDY, PersonResult, assess, with_records
from dtess.review.people.standing import people, training_records
from dtess.web.access import Server, Services, trainer_only
from dtess.web.documents import Document
from dtess.web.jobs import Job
from dtess.web.report import person_page
from dtess.web.routes.review import download
from dtess.web.routes.routing import new_router

router = new_router("/api", dependencies=[Depends(trainer_only)])
_PATIENCE_S = 0.3


@dataclass(frozen=True)
class _Question:
    """What a person risks on a study, as both stand now."""

    server: Services
    person: str
    study: str

    @property
    def key(self) -> tuple[object, ...]:
        path, attempts = (
            self.server.library.path(self.study),
            attempts_of(self.server.room.store, self.person),
        )
        return (
            folded(self.person),
            path,
            path.stat().st_mtime_ns,
            *((a.record, a.status) for a in attempts if a.person and a.status != "open"),
        )

    def job(self) -> Job[PersonResult]:
        server = self.server
        work = partial(
            assess, self.person, server.library.path(self.study), store=server.room.store
        )
        return server.risks.get(self.key, lambda note: work(progress=note))

    def drop(self) -> None:
        self.server.risks.drop(self.key)

    def answer(self, job: Job[PersonResult]) -> PersonResult:
        try:
            return with_records(job.outcome.result(), self.server.room.store)
        except CancelledError:
            raise HTTPException(409, "this was cancelled") from None
        except Exception:
            self.drop()
            raise


def _question(server: Server, person: str, study: str = DEFAULT_STUDY) -> _Question:
    return _Question(server, person, study)


Question = Annotated[_Question, Depends(_question)]


@router.get("/people")
def class_overview(server: Server) -> Any:
    return plain(people(store=server.room.store))


@router.get("/person/records")
def records(server: Server, person: str) -> Any:
    return plain(training_records(server.room.store, person))


@router.get("/person/risk")
def risk(question: Question) -> Document:
    """Starts the work if need be. Until there is a `result`, ask again."""
    finished = wait([(job := question.job()).outcome], _PATIENCE_S).done
    result = question.answer(job).to_dict() if finished else None
    return {"done": job.done, "total": job.total, "result": result}


@router.delete("/person/risk")
def cancel_risk(question: Question) -> Document:
    question.drop()
    return {}


@router.get("/person/profile")
def profile(server: Server, person: str) -> Response:
    store = server.room.store
    return download(from_results(store, person, results_of(store, person))._toml())


@router.get("/person/report")
def person_report(question: Question) -> Response:
    return download(person_page(question.answer(question.job())))
