"""The constants of timing from colours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ColourTimingParameters:
    """The method of analogues is Lorenz's (1969); this use and these values are ours. Times are seconds."""

    switches_kept: int = 1500
    longest_cycle: float = 300.0
    shortest_cycle: float = 10.0

    # A fixed-time plan.
    jitter: float = 0.3  # Allowed on top of the time between reports.
    unconfirmed_life: float = 600.0  # After a longer gap in the feed, the plan must prove itself again,
    proofs: int = 2  # in this many switches.
    least_plan_confidence: float = 0.8

    # How unlike the present a past moment is, in units that each cost a factor e of its weight.
    analogues: int = 64
    other_colour: float = 4.0
    age_scale: float = 6.0
    cycle_scale: float = 6.0
    recency: float = 3600.0
    least_analogues: float = 12.0  # The weights are flattened until this many count.
    # Among many anchors one fits well by chance, so it must cut the scatter to this share to be used.
    anchor_gain: float = 0.8

    # A coordinated signal's cycles, laid over each other.
    cycles_folded: int = 10
    least_core: float = 0.67  # A green keeps to the clock if this share of its usual length always came.

    # The promise.
    risk: float = 0.03  # At each end of the green.
    tail_flattening: float = 0.4  # The power of the weights by which the tails are judged.
    margin: float = 0.5
    most_confidence: float = 0.97
    blunt_confidence: float = 0.89  # The most for a green whose start is not pinned.
    earned: float = 0.9  # The confidence at which a prediction may narrow the feed's bounds.

    # Live scoring. A promise is noted every `note_period`; `notes_a_green` of them weigh as one green.
    note_period: float = 5.0
    least_noted: float = 0.7  # What too few analogues vouch for is no promise, and must not spoil the record.
    notes_a_green: float = 6.0
    long_memory: float = 60.0  # Greens.
    short_memory: float = 4.0


COLOURS = ColourTimingParameters()
