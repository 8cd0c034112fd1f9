"""How a simulation is run."""

from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

Feed = Literal["timed", "colours", "none"]
Conditions = Literal["ideal", "street"]

# What street conditions change. Each driver and vehicle draws a value of its own around these means.
STREET: dict[str, Any] = {
    "street_cars": True,
    "compliance": 0.7,
    "reaction": 2.0,
    "speed_error": 0.75,
    "own_rates": True,
    "lowest_speed": 6.25,
    "trusting": True,
    "send_turn": False,
    "send_type": True,
    "indicators": 0.75,
    "drift": 2.25,
    "speed_noise": 0.2,
    "heading_noise": 3.0,
    "id_lifetime": 180.0,
    "radio_range": 400.0,
}


class Options(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """The vehicles, the radio, the feed and what is measured. The two runs of a pair share all of it."""

    conditions: Conditions = Field("ideal", description="Exact drivers and reports, or people and plain CAMs")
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

    street_cars: bool = Field(False, description="Cars brake and move off like measured real ones")
    reaction: float = Field(0.0, ge=0, le=60, description="Mean seconds until a driver acts on new advice")
    speed_error: float = Field(0.0, ge=0, le=10, description="How far a held speed wanders, m/s")
    own_rates: bool = Field(False, description="Drivers coast and brake at their own rates, not as advised")
    lowest_speed: float = Field(0.0, ge=0, le=50, description="Mean speed below which none will go, m/s")
    trusting: bool = Field(False, description="Drivers also follow advice that is about another signal")
    send_type: bool = Field(False, description="Whether reports name the kind of vehicle")
    indicators: float = Field(0.0, ge=0, le=1, description="Share of vehicles that report their indicator")
    drift: float = Field(0.0, ge=0, le=1000, description="Slowly drifting position error on each axis, m")
    speed_noise: float = Field(0.0, ge=0, le=10, description="Standard deviation of reported speed, m/s")
    heading_noise: float = Field(0.0, ge=0, le=180, description="Standard deviation of heading, degrees")
    id_lifetime: float = Field(0.0, ge=0, description="Seconds between changes of station id; 0 for never")
    radio_range: float = Field(0.0, ge=0, description="Mean reach from an intersection, m; 0 for no limit")

    @model_validator(mode="before")
    @classmethod
    def _fill_in_conditions(cls, given: Any) -> Any:
        return STREET | given if isinstance(given, dict) and given.get("conditions") == "street" else given

    @classmethod
    def under(cls, conditions: str, **overrides: Any) -> Self:
        """The options of "ideal" or "street" conditions, with single ones overridden."""
        return cls.model_validate({"conditions": conditions, **overrides})

    @property
    def label(self) -> str:
        """The conditions in words, with what was overridden: "street conditions with compliance=1"."""
        usual = self.under(self.conditions)
        changes = [
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={str(value).lower()}"
            for name in (*STREET, "report_rate", "noise", "delay", "loss", "feed")
            if (value := getattr(self, name)) != getattr(usual, name)
        ]
        return f"{self.conditions} conditions" + (f" with {', '.join(changes)}" if changes else "")

    def without_advice(self, device: bool = False) -> Self:
        """Only the options that affect an unadvised run, or one with SUMO's device."""
        kept = {"street_cars", "emission_class", "end", "drain", "step_length", "conflicts", "traces"}
        return type(self)(
            **self.model_dump(include=kept | ({"connected", "compliance"} if device else set()))
        )
