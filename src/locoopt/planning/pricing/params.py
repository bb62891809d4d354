"""Every number that steers the price-driven engine. A temperature is a cost, and the others are counted in it."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Pricing:
    margin: float = 8
    """Routes this near the cheapest are in the graph of states."""
    beam: int = 12
    """The most states at a node."""
    labels: int = 24
    """The most labels at a node, looking back from the end; twice as many for a bound."""
    more_labels: int = 10
    """Times as many, if there are several counters. With too few, the prices do not settle."""
    tolerance: float = 0.05
    """A label must save this much to be kept."""
    kept_flow: float = 1e-3
    """A state with this much flow stays in the graph."""
    reach: float = 3
    """How far prices may move on one graph."""
    ascent: int = 30
    """Steps of L-BFGS on one graph."""
    stuck: float = 0.25
    """If a row is missed by this much with its price at the end of its reach, the temperature rises."""
    astray: float = 0.1
    """The temperature does not fall while the rows are missed by this share in all."""
    heating: float = 1.5
    cooling: float = 0.78
    cold: float = 0.035
    """The temperature of a dive, over the cost for each leg that might be avoided."""
    of_gap: float = 0.6
    """But it is no more than this share of the gap to the bound, for each leg."""
    warm: float = 20
    """Prices from a simpler problem start at this many times that. A dive that is stuck there is at a dead end."""
    lukewarm: float = 10
    """Those from the same problem start here."""
    enough: float = 0.02
    """Work that can close no more than this share of the gap is left undone."""

    dives: int = 2
    """Through the whole plan. There is one more whenever their temperature has halved."""
    pricing_share: float = 0.45
    """Of the time left. If the prices take longer, a dive would not end in time."""
    sure: float = 0.9
    """A step that this much of a locomotive's flow takes is made without a second look."""
    daring: float = 2
    """The flow that the other steps of a round may go against, in all."""
    front_hours: float = 200
    """Steps are made this far beyond the first leg that is still open."""
    sight_legs: int = 300
    """Prices are fitted for this many legs beyond it; the later ones keep theirs."""
    noise: tuple[float, float] = (0.02, 0.3)
    """On the flows by which steps are ranked: as a rule, and where it has been at a dead end."""
    blur: float = 0.1
    """By how much the cost of a flow may exceed the least, for each leg."""
    retreats: tuple[int, int] = (12, 2)
    """How often a dive may take steps back: in all, and because it has grown too dear."""

    window_legs: tuple[int, int] = (120, 480)
    growth: float = 1.12
    """Of the window, after one that gains nothing. A gain undoes two of these."""
    legs_each: tuple[float, float] = (8, 24)
    """That a window takes from each of its locomotives."""

    many: int = 8
    """Commodities with duties. Beyond this, each gets less attention."""

    def lean(self) -> "Pricing":
        return replace(self, margin=6, beam=6, labels=16, sight_legs=120, daring=4)
