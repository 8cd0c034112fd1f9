"""Traffic for the scorecard and the trial: simple drivers on the hand-drawn site, and bare trial numbers."""

import random
from dataclasses import dataclass

from state_estimation.effects.outlook import TERMS
from state_estimation.effects.trial import ApproachTrial
from state_estimation.effects.visit import Cost
from tests.support.driving import toward
from tests.support.engine import LIMIT, T0, car, green_between, spat

CYCLE, GREEN = 60, 30  # The green is the second half of each cycle.


@dataclass
class Car:
    distance: float
    speed: float = LIMIT
    advice: object = None


def drive_street(send, departures, seconds, follows=True, start=300.0):
    """Cars that ignore each other and halt at red. `send(at, *reports)` gives the advisories of a step."""
    cars, heard = {}, []
    for at in range(seconds):
        if at in departures:
            cars[f"car{at}"] = Car(start)
        began = at // CYCLE * CYCLE
        signal = spat(*green_between(began + CYCLE - GREEN, began + CYCLE - 3, CYCLE), at=at)
        reports = [car(each.distance, each.speed, at, name) for name, each in cars.items()]
        for advisory in send(at, signal, *reports):
            heard.append(advisory)
            if follows and advisory.station_id in cars:
                cars[advisory.station_id].advice = advisory
        for name, each in list(cars.items()):
            advice = each.advice
            speed = toward(each.speed, (advice and advice.speed) or LIMIT, advice and advice.acceleration, 1)
            if at % CYCLE < CYCLE - GREEN and each.distance > 0:
                speed = min(speed, (4 * max(each.distance - 1 - speed, 0)) ** 0.5)
            each.distance, each.speed = each.distance - speed, speed
            if each.distance < -60:
                del cars[name]
    return heard


def run_trial(trial: ApproachTrial, hours, extra_time=0.0, stops=1.0, backed_up=0.0, seed=0, start=T0):
    """A vehicle every 10 s. Advice adds `extra_time`, and multiplies the chance of a stop by `stops`."""
    chance, verdicts = random.Random(seed), set()
    for now in range(round(start), round(start + hours * 3600), 10):
        trial.advance(now, 60.0)
        ticket = trial.admit(now)
        advised, wait = ticket.held_back is None, chance.uniform(0, 30)
        seconds = 45 + wait + chance.gauss(0, 5) + advised * extra_time
        stopped = chance.random() < 0.6 * (stops if advised else 1)
        cost = Cost(stopped, seconds, 40 + chance.gauss(0, 3), advised and chance.random() < backed_up)
        trial.finish(ticket, [1.0, wait / 30] + [0.0] * (TERMS - 2), cost, False)
        if now % 360 == 0:
            verdicts.add(trial.verdict()[0])
    return verdicts


def trial_state(advisor, approach, **effect):
    """The advisor's learned state, as if a trial with this effect had run for three hours before T0."""
    trial = ApproachTrial("0")
    run_trial(trial, 3, start=T0 - 3 * 3600, **effect)
    learned = advisor.learned()
    learned["effects"][approach]["trial"] = trial.record.model_dump(mode="json")
    return learned
