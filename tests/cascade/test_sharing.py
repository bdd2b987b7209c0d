import pytest
from pytest import approx

from dtess.cascade.sharing import nodes_of
from dtess.dispatcher.profiles import load_profile
from dtess.scheduler.tree import unfold
from dtess.simulator.events import Event
from dtess.study.definition import load_study

SHORT = {"rules.allowable": {"long": "7min", "short": "6min", "critical": "5min"}}


@pytest.mark.parametrize("goes_on", [False, 0.5])
def test_sharing_the_branches_of_rare_sequences_changes_no_node(goes_on):
    person = {"model": "idac", "parameters": {"works_through_trips": goes_on}}
    study = load_study("rts79-stressed", SHORT)
    cascade = study.cascade(load_profile(person).operator, [Event(trip_branch=(7,))])
    shared, plain = nodes_of(cascade), unfold(cascade, cascade.start(), 1e-9, 20_000)
    assert goes_on or len({id(node.situation) for node in shared}) < len(shared)
    for one, other in zip(shared, plain, strict=True):
        assert (one.parent, one.ending) == (other.parent, other.ending)
        assert one.situation.what == other.situation.what
        assert one.situation.state.fingerprint == other.situation.state.fingerprint
        assert one.probability == approx(other.probability, rel=1e-12)
