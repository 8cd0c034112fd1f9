"""Electric cars through a row of uncoordinated signals."""

import random

from pydantic import Field

from sim_bridge.scenarios.blueprint import Blueprint, Parameters, add

# Li et al. (2023), Tables 1 and 2. The acceleration, efficiencies and auxiliary load are ours.
DRIVER = {"carFollowModel": "IDM", "delta": 4, "tau": 3, "decel": 1.6, "minGap": 3, "accel": 2, "speedDev": 0}
MASS = 1640
CAR = {
    "frontSurfaceArea": 2.27,
    "airDragCoefficient": 0.3146,
    "rollDragCoefficient": 0.008,
    "propulsionEfficiency": 0.85,
    "recuperationEfficiency": 0.6,
    "constantPowerIntake": 300,
}
SPACING = (500, 800)
CYCLES = (60, 70, 80, 90)
GREEN_SPREAD = 0.075
YELLOW = 6  # Long enough to stop from 18 m/s at this driver's 1.6 m/s².
EXIT_LENGTH = 300


class Corridor(Parameters, frozen=True):
    """The route of Li et al. (2023), who randomise spacing and timing and do not state them."""

    signals: int = Field(6, ge=1, le=100, description="How many")
    layout: int = Field(0, ge=0, description="Seed of the spacings, cycles, greens and offsets")
    green_share: float = Field(0.525, ge=0.15, le=0.8, description="The mean share of a cycle that is green")
    limit: float = Field(18, ge=1, le=50, description="m/s")
    flow: float = Field(180, ge=1, le=10_000, description="Vehicles an hour")
    emission_class: str = Field("Energy/unknown", description="SUMO's emission class of every car")
    loops: bool = Field(True, description="Loops at each stop line and half-way up each approach")

    def draw(self, blueprint: Blueprint) -> None:
        chance = random.Random(self.layout)
        add(blueprint.nodes, "node", id="J0", x=0, y=0)
        x = 0
        for number in range(1, self.signals + 1):
            spacing, cycle = chance.randint(*SPACING), chance.choice(CYCLES)
            x += spacing
            add(blueprint.nodes, "node", id=f"J{number}", x=x, y=0, type="traffic_light")
            blueprint.edge(f"in{number}", f"J{number - 1}", f"J{number}", 1, self.limit)
            green = round(cycle * (self.green_share + chance.uniform(-GREEN_SPREAD, GREEN_SPREAD)))
            blueprint.two_colour_light(f"J{number}", cycle, green, YELLOW, chance.randrange(cycle))
            if self.loops:
                blueprint.loop(f"in{number}_middle", f"in{number}_0", spacing / 2)
                blueprint.loop(f"in{number}_line", f"in{number}_0", -0.5)
        add(blueprint.nodes, "node", id="end", x=x + EXIT_LENGTH, y=0)
        blueprint.edge("out", f"J{self.signals}", "end", 1, self.limit)
        car = add(blueprint.routes, "vType", id="car", emissionClass=self.emission_class, mass=MASS, **DRIVER)
        for key, value in CAR.items():
            add(car, "param", key=key, value=value)
        blueprint.flow("car", [*(f"in{n}" for n in range(1, self.signals + 1)), "out"], self.flow)
