"""How a simulation is run."""

from typing import Literal

from pydantic import BaseModel, Field

Feed = Literal["timed", "colours", "none"]


class Options(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """The vehicles, the radio, the feed and what is measured. The two runs of a pair share all of it."""

    connected: float = Field(1.0, ge=0, le=1, description="Share of motor vehicles that report, 0 to 1")
    compliance: float = Field(1.0, ge=0, le=1, description="Share of connected drivers that follow, 0 to 1")
    report_rate: float = Field(1.0, gt=0, le=100, description="Reports a second; it may shorten SUMO's step")
    noise: float = Field(0.0, ge=0, le=1000, description="Standard deviation of position on each axis, m")
    delay: float = Field(0.0, ge=0, le=3600, description="Radio delay each way, seconds")
    loss: float = Field(0.0, ge=0, le=1, description="Share of radio messages lost each way, 0 to 1")
    feed: Feed = Field("timed", description="What the signals send")
    send_turn: bool = Field(True, description="Whether reports name the turn at the next signal")
    report_all: bool = Field(False, description="Vehicles report away from the approaches too")
    emission_class: str | None = Field(None, description="Replaces every car's, as in HBEFA3/PC_G_EU4")
    end: float | None = Field(None, gt=0, le=1e9, description="Seconds of demand, from the scenario's begin")
    drain: float = Field(900.0, ge=0, description="Seconds after that in which trips may finish")
    step_length: float | None = Field(None, ge=0.01, le=2, description="Replaces the scenario's step, s")
    epoch: float = Field(1767225600.0, description="The Unix time of simulation time 0, in lockstep")
    conflicts: bool = Field(False, description="Count conflicts with SUMO's SSM device, which is slow")
    traces: bool = Field(False, description="Keep trajectories and signal colours")
