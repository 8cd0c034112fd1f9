"""A petrol car's fuel, estimated from its speed alone."""

import math

RUN_OUT = 100.0  # Metres past the stop line that are charged to an approach, as in a study.
PICK_UP = 1.8  # m/s², with which a driver regains speed there.


def fuel_rate(speed: float, acceleration: float) -> float:
    """Grams a second, fitted to SUMO's HBEFA4 Euro 4 petrol car. An engine that coasts burns nothing."""
    if speed > 0.5 and acceleration < -min(0.052 * speed, 0.108 + 0.013 * speed):
        return 0.0
    steady = 0.493 + 0.00505 * speed + 3.89e-5 * speed**3
    return max(steady + acceleration * (0.225 + 0.043 * speed + 0.00111 * speed**2), 0.0)


def run_out(speed: float, limit: float) -> tuple[float, float]:
    """Seconds and grams for the run-out of a car that crosses the line at `speed`.

    It is modelled, because many vehicles leave the site's lanes or the radio's range just past the line.
    Without it, a car that crosses slowly would seem to have saved the fuel that it is about to burn.
    """
    final = max(speed, min(limit, math.sqrt(speed**2 + 2 * PICK_UP * RUN_OUT)))
    gaining, mean = (final - speed) / PICK_UP, (speed + final) / 2
    holding = max(RUN_OUT - mean * gaining, 0.0) / final
    return gaining + holding, gaining * fuel_rate(mean, PICK_UP) + holding * fuel_rate(final, 0.0)
