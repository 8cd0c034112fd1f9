"""How vehicles queue and move off, as plain values that estimation and training share."""

from dataclasses import dataclass

CAR_LENGTH = 5.0  # `spacing` is for a vehicle of this length or less.
WHOLE_VEHICLE = 0.65  # This much of a spacing, left empty, is taken for a vehicle.
LINE_GAP = 1.0  # Metres before the stop line at which the first vehicle stands.


@dataclass(frozen=True, slots=True)
class Discharge:
    """How a standing queue moves off."""

    spacing: float = 7.5  # Metres from front to front, standing.
    wave_delay: float = 1.1  # Seconds from one vehicle moving off to the next.
    headway: float = 1.9  # Seconds between vehicles over the stop line.
    start_up: float = 1.5  # Seconds from green to the first crossing.
    first_move: float = 0.5  # Seconds from green until the first vehicle is seen to move.

    def place(self, distance: float) -> float:
        """How many vehicles fit before one that stands this far out."""
        return max(distance - LINE_GAP, 0.0) / self.spacing

    def room_for(self, length: float) -> float:
        """Metres from the front of a standing vehicle of this length to the front of the next."""
        return self.spacing + max(length - CAR_LENGTH, 0.0)

    def vehicles_in(self, metres: float) -> int:
        """How many vehicles fill an empty stretch of a queue."""
        return max(int(metres / self.spacing + 1 - WHOLE_VEHICLE), 0)

    def release(self, green: float, distance: float) -> float:
        """When a vehicle that stands this far out is seen to move."""
        return green + self.first_move + self.place(distance) * self.wave_delay


ASSUMED = Discharge()


@dataclass(frozen=True)
class SlotParameters:
    acceleration: float = 1.5
    yellow_use: float = 1.0  # Drivers this late still cross, so they are not told to wait a whole red.
    second_thoughts: float = 1.0  # A green that was given up is taken back only with this to spare.
    time_gap: float = 1.15  # Seconds that rolling vehicles keep, beyond their standing spacing.
    queue_sigmas: float = 1.0
    queue_spread: float = 0.15  # A queue that stands, or gives way, may take this share longer to clear.
    shortfall: float = 0.6  # Drivers who aim at a speed average this much less, m/s.
    least_habit: float = 0.72  # A pace below this share of the limit is no habit: something held it up,
    usual_habit: float = 0.92  # and it will return to this share.
    typical_red: float = 45.0  # For unseen arrivals, until a red has been seen to begin.


SLOT = SlotParameters()
