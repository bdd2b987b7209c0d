"""What a judgment consists of. Stored attempts hold these, so a new field needs a default."""

from dataclasses import dataclass, field

from dtess.outputs.result import where_set
from dtess.results.tree import Shares
from dtess.simulator.orders import Order


@dataclass(frozen=True)
class Damage:
    peak_loss_mw: float
    final_loss_mw: float
    energy_lost_mwh: float
    overloads_left: int
    """Branches that were still heading for a trip at the end."""
    curve: tuple[tuple[float, float], ...] = field(repr=False)
    """Each time in seconds at which the lost load changed, and the MW from then on."""
    exposure_mw: float | None = None
    """What the next outage would do to the grid as it is left: see `security.py`."""
    outside_band_s: float | None = where_set(None)
    """Under AC: for how long any bus was outside its voltage band."""
    buses_outside: int | None = where_set(None)
    """Under AC: how many were left so, once the ramps have ended."""
    islands: int | None = where_set(None)
    """With frequency or restoration: how many serve load at the end."""
    apart_s: float | None = where_set(None)
    """For how long more than one did."""
    outside_range_s: float | None = where_set(None)
    """With frequency: for how long any island was beyond `alarm_hz`."""
    islands_outside: int | None = where_set(None)
    """How many were left so, with nothing bringing them back."""
    lowest_frequency_hz: float | None = where_set(None)
    setbacks: int | None = where_set(None)
    """Under restoration, as are the rest."""
    starts_mwh: float | None = where_set(None)
    """The sum over the started units of their size times the time since the order."""
    critical_s: float | None = where_set(None)
    """From when on the critical loads were supplied. None if there are none, or they never are."""
    critical_off_s: float | None = where_set(None)
    """For how long a MW of them was off, on average."""


@dataclass(frozen=True)
class Finding:
    entry: int
    """Its position in the log."""
    time_s: float
    cause: str
    """'information', 'decision', 'action' or 'time'."""
    kind: str
    text: str
    cost_mw: float


@dataclass(frozen=True)
class Choice:
    """Orders that were given, beside the best that were open."""

    entry: int
    time_s: float
    done: tuple[Order, ...]
    best: tuple[Order, ...]
    cost_mw: float
    harmful: bool


@dataclass(frozen=True)
class Lesson:
    """What was right when an emergency began."""

    time_s: float
    situation: str
    orders: tuple[Order, ...]
    why: str


@dataclass
class Episode:
    """An emergency: from an overload or a bad voltage to its cure, a trip, or the end."""

    entry: int
    start_s: float
    window_s: float
    audible: bool
    end_s: float = 0.0
    outcome: str = "open"
    """'cleared', 'tripped', 'opened' if an overloaded branch was switched out to no avail, or
    'open' if the exercise ended or was finished first."""
    notice_s: float | None = None
    """Seconds from its start, as are `act_s` and `move_end_s`."""
    act_s: float | None = None
    answer_entry: int = 0
    """The position in the log of its last orders, or of its end."""
    first_error: str | None = None
    """'decision' or 'action', if its first move fell short or did harm."""
    best_orders: int = 0
    paused_s: float = 0.0
    real_share: float = 1.0
    """Real seconds per simulated second."""
    hinted: bool = False
    move_end_s: float | None = None
    """When the first move was complete, in however many batches it came."""
    relieved_share: float | None = None
    """How much of the overload a first move that fell short took away."""
    excess_shed_mw: float = 0.0
    """Up to the next emergency."""
    sizes_mw: dict[str, float] = field(default_factory=dict)
    """What such an excess may be in proportion to, at the first move."""
    opening_harms: bool = False
    """Whether switching out the most loaded branch would be no cure."""
    best_left_alone: bool = False
    """Whether the trip is the cheaper course."""
    own_doing: bool = False
    overtaken_s: float | None = None
    """If it follows trips that came before any response: the time since the first overload."""
    untimed: bool = where_set(False)
    """Whether no relay would ever act, as on a high voltage. `window_s` is then a nominal one."""


@dataclass(frozen=True)
class Scorecard:
    score: float | None
    """0 to 100: `outcome` times what the `deductions` leave of 100, and below 60 unless won.

    None if the solver could not settle a state. Then `reasons` says so, and nothing is weighed.
    """
    outcome: float
    deductions: dict[str, float]
    notice_s: float | None
    """The mean over the emergencies that were noticed, or None. So is `act_s`, counted from it."""
    act_s: float | None
    excess_shed_mw: float
    harmful_orders: int
    overloads_left: int
    cost_by_cause_mw: Shares
    pauses: int
    paused_s: float
    speed_changes: int
    hints: int
    previews: int
    retries: int
    findings: tuple[Finding, ...]
    response_s: float | None = None
    """The mean time from an overload to the orders that were enough; None if any never came."""
    avoidable_trips: int = 0
    needless_openings: int = 0
    reasons: tuple[str, ...] = ()
    """Why the exercise is not won."""
    shares: dict[str, float] | None = where_set(None)
    """Under restoration: of the planner's load, energy and starts. `outcome` is their mean."""


@dataclass(frozen=True)
class Judgment:
    won: bool
    tolerance_mw: float
    achieved: Damage
    best: Damage
    idle: Damage
    scorecard: Scorecard
    episodes: tuple[Episode, ...] = field(repr=False)
    choices: tuple[Choice, ...] = field(repr=False)
    lessons: tuple[Lesson, ...] = field(default=(), repr=False, kw_only=True)
