"""The expected loss of people who differ a little from one whose tree is known.

The tree says what each kind of response costs at each time. Another person's loss follows from
their odds of those responses, without a flow or a dispatch being solved.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dtess.cascade.branching import Cascade
from dtess.cascade.figures import skimmed_nodes
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.operator import IdacOperator
from dtess.dispatcher.protocol import Decision, Response
from dtess.grid.model import Floats

_WORTH_VARYING = 5e-3
"""The decisions of rarer sequences keep their odds."""

_Known = dict[str, list[tuple[float, Floats]]]
"""By kind of response: its times, each with every person's loss from then on."""


def with_variants_mw(
    cascade: Cascade, person: IdacOperator, others: Sequence[IdacOperator]
) -> tuple[float, Floats]:
    """The expected loss of the person, which is exact, and an estimate for each of the others."""
    nodes, people = skimmed_nodes(cascade), [person, *others]
    children = defaultdict(list)
    for number, node in enumerate(nodes):
        children[node.parent].append(number)
    exact_mw, values_mw = np.zeros(len(nodes)), np.zeros((len(nodes), len(people)))
    for number, node in reversed(list(enumerate(nodes))):
        if node.ending:
            exact_mw[number] = values_mw[number] = cascade.losses(node.situation, node.ending).total
            continue
        below = children[number]
        shares = np.array([nodes[k].branch_probability for k in below])
        exact_mw[number], values_mw[number] = shares @ exact_mw[below], shares @ values_mw[below]
        varies = node.probability >= _WORTH_VARYING and np.ptp(exact_mw[below]) > 1e-6
        if varies and (decision := cascade.decision(node.situation)):
            known: _Known = defaultdict(list)
            for k in below:
                if response := nodes[k].situation.response:
                    known[_kind(response)].append((response.after_s or 0.0, values_mw[k]))
            values_mw[number] = [
                _value_mw(decision, known, person, it, k) or values_mw[number, k]
                for k, it in enumerate(people)
            ]
    # The estimate for the person shows how far the method is off, and so corrects the others.
    return float(exact_mw[0]), values_mw[0, 1:] - values_mw[0, 0] + exact_mw[0]


def _kind(response: Response) -> str:
    return response.memory.last if isinstance(response.memory, Mind) else ""


def _value_mw(
    decision: Decision, known: _Known, person: IdacOperator, other: IdacOperator, column: int
) -> float | None:
    """A response that the tree lacks counts as a right one. None if it has not even that."""
    curves = {
        kind: np.array(sorted((at, values_mw[column]) for at, values_mw in found)).T
        for kind, found in known.items()
    }
    if (usual := curves.get("right", curves.get("late"))) is None:
        return None
    sizes = other.parameters.over_shedding_size / (person.parameters.over_shedding_size or 1.0)
    total_mw = 0.0
    for response in other.odds(decision):
        at, kind = response.after_s or 0.0, _kind(response)
        loss_mw = np.interp(at, *curves.get(kind, usual))
        if kind == "over_shedding":
            loss_mw += (sizes - 1) * (loss_mw - np.interp(at, *usual))
        total_mw += response.probability * float(loss_mw)
    return total_mw
