"""Four-arm intersections."""

from typing import Self

from pydantic import Field, model_validator

from sim_bridge.scenarios.blueprint import Blueprint, Parameters, add

ARMS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}  # Clockwise.
AXES = (("north", "south"), ("east", "west"))
QUARTER_TURNS = {"left": 1, "straight": 2, "right": 3}
YELLOW, ALL_RED = 3, 2
# Xu and Zuo, Table II: acceleration, deceleration and share of each driver type.
DRIVERS = {"A": (6, 6, 0.1), "B": (5, 4.5, 0.2), "C": (3, 5, 0.3), "D": (3, 3, 0.3), "F": (2, 1.5, 0.1)}

Link = tuple[str, str, int, int]  # Arm, turn, lane from, lane to.


def _exit(arm: str, turn: str) -> str:
    names = list(ARMS)
    return f"{names[(names.index(arm) + QUARTER_TURNS[turn]) % 4]}_out"


def _draw_arms(blueprint: Blueprint, length: float) -> None:
    add(blueprint.nodes, "node", id="J1", x=0, y=0, type="traffic_light")
    for arm, (x, y) in ARMS.items():
        add(blueprint.nodes, "node", id=arm, x=x * length, y=y * length)


def _connect(blueprint: Blueprint, links: list[Link]) -> None:
    """Number the links in this order. The programme must be in the blueprint already."""
    for index, (arm, turn, start, end) in enumerate(links):
        link = {"from_": f"{arm}_in", "to": _exit(arm, turn), "fromLane": start, "toLane": end}
        add(blueprint.connections, "connection", **link)
        add(blueprint.lights, "connection", **link, tl="J1", linkIndex=index)


class ShortCycle(Parameters, frozen=True):
    """The intersection of Xu and Zuo (Tables II and III): three lanes an arm, all going straight on."""

    flow: float = Field(1200, ge=1, le=20_000, description="Vehicles an hour, over all arms")
    length: float = Field(500, ge=50, le=10_000, description="Metres of each arm")
    limit: float = Field(11, ge=1, le=50, description="m/s")
    cycle: float = Field(40, ge=20, le=3600, description="Seconds; each road has half")
    yellow: float = Field(3, ge=0, le=8, description="Seconds, taken from the green")
    emission_class: str = Field("HBEFA3/PC_G_EU4", description="SUMO's emission class of every car")

    def draw(self, blueprint: Blueprint) -> None:
        _draw_arms(blueprint, self.length)
        mix = add(blueprint.routes, "vTypeDistribution", id="car")
        for name, (accel, decel, share) in DRIVERS.items():
            driver = {"accel": accel, "decel": decel, "length": 5, "minGap": 2, "probability": share}
            add(mix, "vType", id=name, emissionClass=self.emission_class, **driver)
        links = [(arm, "straight", lane, lane) for arm in ARMS for lane in range(3)]
        for arm in ARMS:
            blueprint.edge(f"{arm}_in", arm, "J1", 3, self.limit)
            blueprint.edge(f"{arm}_out", "J1", arm, 3, self.limit)
            blueprint.flow(arm, [f"{arm}_in", _exit(arm, "straight")], self.flow / 4)
        for arm, _, lane, _ in links if self.loops else ():
            blueprint.loop(f"{arm}_middle_{lane}", f"{arm}_in_{lane}", self.length / 2)
            blueprint.loop(f"{arm}_line_{lane}", f"{arm}_in_{lane}", -0.5)
        logic = add(blueprint.lights, "tlLogic", id="J1", type="static", programID=0, offset=0)
        for axis in AXES:
            for colour, duration in (("G", self.cycle / 2 - self.yellow), ("y", self.yellow)):
                if duration > 0:
                    state = "".join(colour if link[0] in axis else "r" for link in links)
                    add(logic, "phase", duration=duration, state=state)
        _connect(blueprint, links)


class Crossroads(Parameters, frozen=True):
    """The two sites in Surrey of Sensors 21, 3864 (2021). Lanes and volumes are its; the rest is ours."""

    duration: float = Field(900, gt=0, le=1e9, description="Seconds of demand")
    flow: float = Field(2400, ge=1, le=20_000, description="Vehicles an hour, over all arms")
    length: float = Field(500, ge=100, le=10_000, description="Metres of each arm")
    bay: float = Field(80, ge=30, description="Metres of each turn bay, from the centre")
    limit: float = Field(13.89, ge=1, le=50, description="m/s")
    cycle: float = Field(90, gt=0, le=3600, description="Seconds; each road has half")
    left_green: float = Field(6, ge=3, description="Seconds of protected left turn")
    left: float = Field(0.12, ge=0, le=0.5, description="Share that turns left")
    right: float = Field(0.12, ge=0, le=0.5, description="Share that turns right")
    narrow: bool = Field(False, description="The north-south road has one lane each way")
    actuated: bool = Field(False, description="Greens end when traffic does")

    @property
    def through_green(self) -> float:
        return self.cycle / 2 - self.left_green - 2 * YELLOW - ALL_RED

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.through_green < 5:
            raise ValueError("the cycle leaves under 5 s of green for through traffic")
        if self.bay > self.length - 30:
            raise ValueError("the bay must be at least 30 m shorter than the arm")
        return self

    def draw(self, blueprint: Blueprint) -> None:
        _draw_arms(blueprint, self.length)
        add(blueprint.routes, "vType", id="car", emissionClass=self.emission_class)
        links = [link for arm in ARMS for link in self._draw_arm(blueprint, arm)]
        kind = "actuated" if self.actuated else "static"
        logic = add(blueprint.lights, "tlLogic", id="J1", type=kind, programID=0, offset=0)
        # Left turns give way during the through green, and are protected after it.
        stages = (
            ("G", "g", self.through_green, (min(10, self.through_green), round(1.5 * self.through_green))),
            ("y", "g", YELLOW, None),
            ("r", "G", self.left_green, (3, 2 * self.left_green)),
            ("r", "y", YELLOW, None),
            ("r", "r", ALL_RED, None),
        )
        for axis in AXES:
            for through, left, duration, bounds in stages:
                state = "".join(
                    "r" if arm not in axis else left if turn == "left" else through for arm, turn, *_ in links
                )
                limits = {"minDur": bounds[0], "maxDur": bounds[1]} if bounds and self.actuated else {}
                add(logic, "phase", duration=duration, state=state, **limits)
        _connect(blueprint, links)

    def _through_lanes(self, arm: str) -> int:
        return 1 if self.narrow and arm in AXES[0] else 2

    def _draw_arm(self, blueprint: Blueprint, arm: str) -> list[Link]:
        through = self._through_lanes(arm)
        right_bay = int(self.narrow and arm == "south")
        left_lane = right_bay + through
        x, y = ARMS[arm]
        add(blueprint.nodes, "node", id=f"{arm}_bay", x=x * self.bay, y=y * self.bay)
        blueprint.edge(f"{arm}_far", arm, f"{arm}_bay", through, self.limit)
        blueprint.edge(f"{arm}_in", f"{arm}_bay", "J1", left_lane + 1, self.limit)
        blueprint.edge(f"{arm}_out", "J1", arm, through, self.limit)
        for lane in range(left_lane + 1):
            feeder = min(max(lane - right_bay, 0), through - 1)
            add(
                blueprint.connections,
                "connection",
                from_=f"{arm}_far",
                to=f"{arm}_in",
                fromLane=feeder,
                toLane=lane,
            )
        if self.loops:
            for lane in range(through):
                blueprint.loop(f"{arm}_middle_{lane}", f"{arm}_far_{lane}", (self.length - self.bay) / 2)
            for lane in range(left_lane + 1):
                blueprint.loop(f"{arm}_line_{lane}", f"{arm}_in_{lane}", -0.5)
        flow = self.flow * through / sum(map(self._through_lanes, ARMS))
        for turn, share in (
            ("left", self.left),
            ("straight", 1 - self.left - self.right),
            ("right", self.right),
        ):
            blueprint.flow(f"{arm}_{turn}", [f"{arm}_far", f"{arm}_in", _exit(arm, turn)], flow * share)
        inner_exit = self._through_lanes(_exit(arm, "left").removesuffix("_out")) - 1
        straight = [(arm, "straight", right_bay + lane, lane) for lane in range(through)]
        return [(arm, "right", 0, 0), *straight, (arm, "left", left_lane, inner_exit)]
