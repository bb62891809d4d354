"""Every number that steers the search. `python -m bench.tune` fits them to a training set."""

from dataclasses import dataclass, field, replace

from locoopt.planning.pricing.params import Pricing


@dataclass(frozen=True)
class Cooling:
    """How one kind of attempt prices faults. The prices hold at its start, and grow `hardening`-fold by its end."""

    hot: float
    cold: float
    """The temperature at its start, and at its end."""
    hardening: float
    partial: float
    """A run that is hauled only in part."""
    mismatch: float
    """A locomotive on a task that it may not take."""
    overdue: float
    """A stretch that is overdue at all."""
    overdue_interval: float
    """The same, for each whole interval by which it is."""
    late: float
    """A connection that is missed. It grows only by `late_hardening`."""
    late_hardening: float
    memory: float = 0
    """The share of a fault's penalty that outlasts a sweep."""
    fault_step: float = 0
    """What a sweep adds to the penalty of each fault."""
    run_step: float = 0
    """And to that of each uncovered run."""
    uncovered: float = 0
    light_hour: float = 0
    locomotive: float = 0
    dearest_change: float = 0
    """Under prices, a change weighs its share of a `locomotive`, but no more than this."""
    visit_reward: float = 0
    """Keeps the search from giving up visits, which are hard to regain."""
    samples: int = 10
    """Idle locomotives at other stations to try for each seat."""

    def times(self, factor: float) -> "Cooling":
        """With its temperatures and the prices of its faults that many times as high."""
        names = "hot", "cold", "partial", "mismatch", "overdue", "overdue_interval", "late"
        return replace(self, **{name: factor * getattr(self, name) for name in names})


@dataclass(frozen=True)
class Params:
    """A slice is a sweep or a few for a dated plan, and the work on one window for a cyclic plan."""

    every_train: Cooling = Cooling(
        hot=0.01,
        cold=0.028,
        hardening=12,
        partial=0.34,
        mismatch=4.2,
        overdue=0.056,
        overdue_interval=0.62,
        late=2.7,
        late_hardening=1,
        memory=0.94,
        fault_step=0.33,
        run_step=0.33,
        uncovered=150,
        light_hour=0.0045,
        locomotive=10,
        dearest_change=0.5,
        visit_reward=1.8,
    )
    """For a fleet that may cover every train."""
    most_trains: Cooling = Cooling(
        hot=0.04,
        cold=0.025,
        hardening=16,
        partial=0.1,
        mismatch=0.22,
        overdue=0.2,
        overdue_interval=2.2,
        late=1.8,
        late_hardening=16,
        memory=0.94,
        fault_step=0.24,
        run_step=0.04,
        uncovered=1,
        light_hour=0.0015,
        visit_reward=0.38,
    )
    """For a fleet that is too small: a fault costs less than a train at first, and more in the end."""
    polishing: Cooling = Cooling(
        hot=400,
        cold=2,
        hardening=100,
        partial=1e9,
        mismatch=3000,
        overdue=3000,
        overdue_interval=36_000,
        late=12_000,
        late_hardening=100,
    )
    """For the lower objectives, in seconds of light running."""
    mending: Cooling = replace(polishing, hot=100, memory=0.9, fault_step=0.3)  # noqa: RUF009 - it is frozen
    """For the plan of a dive that has left some rules out."""
    mending_slices: int = 100
    replanning: Cooling = Cooling(
        hot=0.2,
        cold=0.04,
        hardening=12.5,
        partial=1.2,
        mismatch=0.6,
        overdue=0.6,
        overdue_interval=4.8,
        late=1.2,
        late_hardening=12.5,
        memory=0.9,
        fault_step=0.4,
        run_step=0.1,
        samples=24,
    )
    """In changed connections."""

    first_slices: int = 90
    """Of the first attempt."""
    slices_per_task: int = 4
    least_longest: int = 90
    """The longest attempt has `slices_per_task`, or this many if that is more."""
    patience: int = 24
    """Longest attempts in a row that gain nothing, before the fleet is left as it is."""
    margin: float = 1.035
    """The first target, over the fleet at which a flow has just enough visits."""
    caution: float = 0.25
    """How far down the open fleets the first thread aims."""
    boldness: float = 0.5
    """How far the others do."""
    hopeful_attempts: int = 4
    """That fail to cover every train, before the fleet is taken to be too small."""
    reheating: tuple[float, ...] = (1, 3, 10, 30)
    """Once the longest attempts fail, they start this many times hotter in turn."""
    few_faults: int = 6
    overtime: float = 1.3
    """An attempt that comes within `few_faults` goes on to this part of its length, with `long_memory`."""
    long_memory: float = 0.995

    near: float = 1.15
    """A fleet within this of its bound is worth polishing early."""
    fleet_until: tuple[float, float] = (0.6, 0.86)
    """The share of the time after which the first thread polishes a fleet that is near, and after which all do."""
    fleet_share: float = 0.4
    """The least of those, under prices. It grows by the share of the gap in cost that a smaller fleet might close."""
    polish_until: float = 0.97
    polish_when_settled: float = 0.4
    """Once the bounds are met, one round of polishing breaks the ties, in no more than this share of the time."""
    worthwhile: float = 0.002
    """A round of polishing must save this share of the light running, or of the cost above its bound."""
    rounds_in_vain: int = 3
    few_legs: int = 60
    """With no more legs, polishing gives up after that many rounds in a row, each twice as long as the last."""
    trial: float = 0.04
    """The most of the time that a round takes, unless its way of polishing has lately gained the fastest."""
    heat_per_leg: float = 1.5
    """A round starts at this many times the light running, or the avoidable cost, that the best plan has per leg."""
    heats: tuple[float, float] = (1, 16)
    """But within these multiples of `polishing`, all of whose numbers grow alike."""
    bounding: float = 0.2
    """The most of the time left that a flow gets, to bound the value of a plan that is to be polished."""
    growth: float = 0.03
    """Under prices, some rounds of polishing try up to this share more locomotives, or one more."""
    pricing: Pricing = field(default_factory=Pricing)


DEFAULT = Params()
CYCLIC = Params(
    first_slices=16, slices_per_task=0, least_longest=256, patience=6, fleet_until=(0.8, 0.8), polish_when_settled=0.25
)
