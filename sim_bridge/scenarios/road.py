"""One lane into one fixed-time signal."""

from typing import Self

from pydantic import Field, model_validator

from sim_bridge.scenarios.blueprint import Blueprint, Parameters, add


class Road(Parameters, frozen=True):
    """The defaults are the road of Rostami-Shahrbabaki et al., who give no limit, yellow or flow."""

    length: float = Field(500, ge=30, le=10_000, description="Metres before the signal")
    exit_length: float = Field(500, ge=30, le=10_000, description="Metres after it")
    limit: float = Field(13.89, ge=1, le=50, description="m/s")
    cycle: float = Field(90, gt=0, le=3600, description="Seconds")
    green: float = Field(45, gt=0, description="Seconds")
    yellow: float = Field(3, ge=0, description="Seconds")
    offset: float = Field(0, ge=0, le=3600, description="When a green starts, seconds")
    flow: float = Field(600, ge=1, le=10_000, description="Vehicles an hour")

    @model_validator(mode="after")
    def _leave_some_red(self) -> Self:
        if self.green + self.yellow >= self.cycle:
            raise ValueError("green and yellow must be shorter than the cycle")
        return self

    def draw(self, blueprint: Blueprint) -> None:
        add(blueprint.nodes, "node", id="start", x=0, y=0)
        add(blueprint.nodes, "node", id="J1", x=self.length, y=0, type="traffic_light")
        add(blueprint.nodes, "node", id="end", x=self.length + self.exit_length, y=0)
        blueprint.edge("in", "start", "J1", 1, self.limit)
        blueprint.edge("out", "J1", "end", 1, self.limit)
        blueprint.two_colour_light("J1", self.cycle, self.green, self.yellow, self.offset)
        add(blueprint.routes, "vType", id="car", emissionClass=self.emission_class)
        blueprint.flow("car", ["in", "out"], self.flow)
        if self.loops:
            blueprint.loop("in_middle", "in_0", self.length / 2)
            blueprint.loop("in_line", "in_0", -0.5)
