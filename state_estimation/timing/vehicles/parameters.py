"""The constants of timing with no feed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class VehicleTimingParameters:
    """The problem is from Rostami-Shahrbabaki et al. (2020); the method and these values are ours.

    They were set on SUMO runs with seeds below 1000. Times are seconds.
    """

    # What a stand says. The start wave's pace is learned at each intersection, from this first guess.
    reaction: float = 1.0
    pace: float = 0.15  # Seconds a metre.
    pace_sigma: float = 0.04
    start_sigma: float = 1.0
    start_sigma_per_metre: float = 0.025
    farthest_stand: float = 150.0  # Metres.
    shortest_stand: float = 1.5
    creep: float = 5.0  # A vehicle that halts again this soon has only closed a gap.
    braking: float = 2.0  # From the end of green to the first halt, at least.
    yellow: float = 3.0
    stray_stands: float = 0.15  # The share that have nothing to do with the signal.
    stray_yielding_stands: float = 0.4
    stray_crossings: float = 0.02

    # What is kept, for each set of signal groups.
    stands_kept: int = 48
    crossings_kept: int = 96
    longest_memory: float = 3 * 3600.0
    drift: float = 1 / 2400  # Variance that a second of age adds to an old start, s².

    # The search for the cycle.
    shortest_cycle: float = 24.0
    longest_cycle: float = 240.0
    search_spans: tuple[float, ...] = (3600.0, 1200.0)
    burst: float = 12.0  # Starts this close are of one green, and count once.
    least_support: float = 10.0  # Log-likelihood over that of starts at random.
    rare_cycle: float = 160.0  # A longer one needs twice the support.
    least_support_each: float = 0.55
    least_lead: float = 3.0  # Over any other cycle.
    most_clash: float = 0.35  # Crossings where others stood in the cycle, as a share of what chance gives.

    # The chance that a group switches with others, before its own vehicles are heard.
    like_lane: float = 0.9
    like_approach: float = 0.7
    like_opposite: float = 0.5

    # The promise.
    least_start_certainty: float = 0.8
    start_margin: float = 0.7
    end_risk: float = 0.1
    end_margin: float = 0.5
    end_wariness: float = 8.0  # A green this much longer is taken to be e times less likely.
    most_confidence: float = 0.95

    # Noticing a changed plan: log-likelihood ratios in a CUSUM test (Page 1954).
    alarm: float = 4.5
    most_doubt: float = 9.0
    stands_missed_after_change: float = 0.7
    crossings_missed_after_change: float = 0.3
    ends_missed_after_change: float = 0.9
    scarce_cycles: float = 1.0
    # After an alarm the cycle is kept if, over this long and this many stands, this share start on time.
    mend_cycles: float = 2.0
    mend_stands: int = 5
    mend_share: float = 0.7
    # Later greens that must start as estimated before a new or long idle plan is used.
    proofs: int = 3
    telling_odds: float = 0.15  # A miss sets the count back, unless such misses are this common anyway.
    proofs_when_clear: int = 1
    clear_support_each: float = 1.3
    unproven_confidence: float = 0.5
    unconfirmed_life: float = 1200.0

    # The more greens have been seen, the less another fit can change.
    refit: float = 60.0
    refit_per_green: float = 3.0
    settled_refit: float = 360.0


VEHICLES = VehicleTimingParameters()
