"""What a time-space diagram needs from a run."""

from collections import Counter
from dataclasses import dataclass

from sim_bridge.scoring.outcome import Outcome
from sim_bridge.world.signals import COLOURS

WARM_UP = 240.0
SPAN = 240.0


@dataclass(frozen=True)
class Diagram:
    """An intersection's busiest movement between `start` and `end`, in simulation time."""

    approach: str
    turn: str
    start: float
    end: float
    colours: list[tuple[float, str]]  # The movement's colours and when each began, for the whole run.
    traces: list[list[tuple[float, float, float]]]  # Time, metres past the stop line, speed.


def diagrams_of(outcome: Outcome) -> dict[str, Diagram]:
    """One diagram for each intersection that had signalised traffic."""
    start = outcome.begin + min(WARM_UP, (outcome.end - outcome.begin) / 4)
    end = start + SPAN
    counts = Counter(each.crossing for each in outcome.passages if each.crossing.links)
    ranked = sorted(counts, key=lambda each: (counts[each], each.approach, each.turn))
    diagrams = {}
    for crossing in {each.intersection: each for each in ranked}.values():
        link = min(crossing.links.values())
        colours: list[tuple[float, str]] = []
        for time, state in outcome.colours[crossing.intersection]:
            colour = COLOURS.get(state[link], "unknown")
            if not colours or colours[-1][1] != colour:
                colours.append((time, colour))
        traces = [
            [
                (time, round(metres, 1), round(speed, 1))
                for time, metres, speed in each.trace
                if start <= time <= end
            ]
            for each in outcome.passages
            if each.crossing is crossing
        ]
        shown = [trace for trace in traces if len(trace) > 1]
        diagrams[crossing.intersection] = Diagram(
            crossing.approach, crossing.turn, start, end, colours, shown
        )
    return diagrams
