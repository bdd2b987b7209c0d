"""Bayesian estimates of response times, and of the rates and sizes of errors."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats
from dtess.hra.echra import SHAPES

PRIOR_MEDIAN_S = 240.0
_MEDIAN_DOUBT = 0.7
"""The standard deviation of the logarithm of the median time, before any data."""
_SPREADS = np.geomspace(0.02, 2.0, 25)
_USUAL_SPREAD, _SPREAD_DOUBT = 0.4, 0.9
# A curve may rule out very quick responses, but people are sometimes that quick. So this share of
# the times is taken to come from a broad log-logistic curve instead.
_STRAY_SHARE = 0.01
_RESOLUTION = 0.004
_MEDIANS = 1000

_VICES = ((0.3, 2000.0), (0.4, 7.0), (0.3, 1.0))
"""How likely a person is to be free of a vice, to have it mildly, and to have it at any rate
alike. The rate is then Beta(1, b), with the second figure as b."""
_RATES = np.concatenate([np.geomspace(1e-6, 0.02, 300), np.linspace(0.02, 1 - 1e-9, 1000)[1:]])
_SILENCES = np.array([1e-4, 0.002, 0.01, 0.03, 0.07, 0.12, 0.2, 0.3, 0.4, 0.5])
_SILENCE_PRIOR = np.array([0.55, 0.33, 0.02, 0.02, 0.02, 0.02, 0.015, 0.01, 0.01, 0.005])
"""For the share of emergencies that get no response at all. More than half is lateness."""

Times = Sequence[tuple[float, bool]]
"""Seconds, and whether a response came. If not, all that is known is that it would take longer."""
Chains = Sequence[tuple[tuple[float, ...], bool]]
"""The same for work that goes on through trips: the seconds since each alarm, earliest first."""


@dataclass(frozen=True)
class Estimate:
    """The median of a posterior, and its central 90% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Posterior:
    """A distribution as its quantile function."""

    shares: Floats
    values: Floats

    def at(self, share: float) -> float:
        return float(np.interp(share, self.shares, self.values))

    def estimate(self) -> Estimate:
        return Estimate(self.at(0.5), self.at(0.05), self.at(0.95))


@dataclass(frozen=True)
class TimeFit:
    median_s: Posterior
    spread: Posterior
    """The standard deviation of the time's logarithm, if the curve is lognormal."""
    silence: Posterior
    lognormal: bool
    """Whether that curve is likelier than ECHRA's three together."""
    behavior: str
    """The likeliest of ECHRA's."""
    evidence: float
    """The logarithm of the probability of the data."""


def fit_times(times: Times, prior_s: float = PRIOR_MEDIAN_S, silences: bool = True) -> TimeFit:
    return fit_chains([((seconds,), came) for seconds, came in times], prior_s, silences)


def fit_chains(chains: Chains, prior_s: float = PRIOR_MEDIAN_S, silences: bool = True) -> TimeFit:
    """Over ECHRA's three curves and lognormal ones, which are taken to be as likely as those.

    With `silences`, some of the emergencies may get no response however long they last.
    """
    counted = Counter(
        (tuple(round(math.log(max(s, 1.0)) / _RESOLUTION) * _RESOLUTION for s in chain), came)
        for chain, came in chains
    )
    logs = [math.log(prior_s), *(log for chain, _ in counted for log in chain)]
    log_medians = np.linspace(min(logs) - 2.5, max(logs) + 3.0, _MEDIANS)
    of_spreads = np.exp(-0.5 * (np.log(_SPREADS / _USUAL_SPREAD) / _SPREAD_DOUBT) ** 2)
    of_shapes = np.concatenate(
        [np.full(len(SHAPES), 1 / len(SHAPES)), of_spreads / of_spreads.sum()]
    )
    of_medians = -0.5 * ((log_medians - math.log(prior_s)) / _MEDIAN_DOUBT) ** 2
    width = (log_medians[1] - log_medians[0]) / _MEDIAN_DOUBT
    log_weight = np.log(of_shapes / 2)[:, None] + of_medians + math.log(width)
    never, of_never = (_SILENCES, _SILENCE_PRIOR) if silences else (np.zeros(1), np.ones(1))
    log_never = np.log(of_never)[:, None, None]
    never = never[:, None, None]
    for (chain, came), number in counted.items():
        if came and len(chain) == 1:
            log_weight += number * np.log(_chance(chain[0] - log_medians))
            log_never = log_never + number * np.log1p(-never)
        else:
            log_never = log_never + number * np.log(_mixed(chain, came, log_medians, never))
    log_posterior = log_never + log_weight
    weights = np.exp(log_posterior - log_posterior.max())
    by_shape = weights.sum(axis=(0, 2))
    echra, lognormal = by_shape[: len(SHAPES)], by_shape[len(SHAPES) :]
    return TimeFit(
        median_s=_on_grid(np.exp(log_medians), weights.sum(axis=(0, 1))),
        spread=_on_grid(_SPREADS, lognormal + 1e-300),
        silence=_on_grid(never.ravel(), weights.sum(axis=(1, 2))),
        lognormal=bool(lognormal.sum() > echra.sum()),
        behavior=[*SHAPES][int(echra.argmax())],
        evidence=float(log_posterior.max() + np.log(weights.sum())),
    )


def _mixed(chain: Sequence[float], came: bool, log_medians: Floats, never: Floats) -> Floats:
    """The person began to work at any of the alarms, having missed those before it."""
    chance = never ** len(chain) * (not came)
    for missed, log in enumerate(chain):
        # A step in the logarithm of a longer time spans more seconds, which is no evidence for it.
        timed = (
            _chance(log - log_medians) * math.exp(chain[-1] - log)
            if came
            else _survival(log - log_medians)
        )
        chance = chance + never**missed * (1 - never) * timed
    return chance


def _chance(log_ratio: Floats) -> Floats:
    early, late = (_survival(log_ratio + side * _RESOLUTION) for side in (-0.5, 0.5))
    return np.maximum(early - late, 1e-300)


def _survival(log_ratio: Floats) -> Floats:
    """For each curve, and each logarithm of a time over the median."""
    from scipy.special import ndtr

    ratio = np.exp(log_ratio)
    alpha, beta, gamma = np.array([*SHAPES.values()]).T[:, :, None]
    echra = np.exp(-((np.maximum(ratio - gamma, 0) / alpha) ** beta))
    curves = np.vstack([echra, ndtr(-log_ratio / _SPREADS[:, None])])
    return np.asarray((1 - _STRAY_SHARE) * curves + _STRAY_SHARE / (1 + ratio**1.5))


def _on_grid(values: Floats, mass: Floats) -> Posterior:
    return Posterior((mass.cumsum() - mass / 2) / mass.sum(), values)


def fit_rate(errors: int, chances: int) -> Posterior:
    """A vice that was never shown in a few chances comes out near 0, with room above."""
    from scipy.special import betainc, betaln

    shapes = [(1.0 + errors, successes + chances - errors) for _, successes in _VICES]
    logs = [
        math.log(p * successes) + betaln(*ab)
        for (p, successes), ab in zip(_VICES, shapes, strict=True)
    ]
    weights = np.exp(np.array(logs) - max(logs))
    shares = weights @ [betainc(*shape, _RATES) for shape in shapes] / weights.sum()
    return Posterior(shares, _RATES)


def fit_size(sizes: Sequence[float], mean: float) -> Posterior:
    """Of the `mean` of these sizes: lognormal, and the surer the more they agree."""
    from scipy.special import ndtri

    relative = np.array(sizes) / (np.mean(sizes) if sizes else 1.0)
    number = max(len(sizes), 1)
    doubt = math.sqrt((_MEDIAN_DOUBT**2 + ((relative - 1) ** 2).sum()) / number**2)
    shares = np.linspace(0.0025, 0.9975, 399)
    return Posterior(shares, mean * np.exp(doubt * ndtri(shares)))
