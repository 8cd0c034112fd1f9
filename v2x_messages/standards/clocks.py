"""Finds senders whose clock is steadily off, as against messages that are now and then late."""

import math
from collections import OrderedDict, deque
from dataclasses import dataclass

from v2x_messages.standards.times import LEAP_SECONDS


@dataclass(frozen=True)
class ClockParameters:
    # A radio hop takes well under this, and a simulator's report is at most one step old.
    tolerance: float = 1.5
    # Steady: this many messages in a row, over this many seconds, within `jitter` of their mean offset.
    messages: int = 5
    seconds: float = 2.0
    jitter: float = 1.0
    # How late a CAM without leap seconds may look, beyond those seconds, when first heard.
    leap_delay: tuple[float, float] = (-0.25, 0.6)
    rest: float = 1.0  # A sender that keeps good time is looked at only once in so many seconds.
    forget_after: float = 60.0
    most_senders: int = 20_000
    # If our own clock is wrong, every sender looks off. So only a few are named in any one minute.
    warnings_a_minute: int = 5


CLOCKS = ClockParameters()


@dataclass(slots=True)
class _Sender:
    offset: float
    since: float
    heard: float
    messages: int = 0
    was_on_time: bool = False
    omits_leap_seconds: bool = False
    warned: bool = False

    @property
    def is_off(self) -> bool:
        if abs(self.offset) <= CLOCKS.tolerance:
            return False
        return self.messages >= CLOCKS.messages and self.heard - self.since >= CLOCKS.seconds


class ClockWatch:
    """Compares each sender's times with ours."""

    def __init__(self) -> None:
        self._senders: OrderedDict[str, _Sender] = OrderedDict()
        self._swept = -math.inf
        self._warnings: deque[str] = deque(maxlen=CLOCKS.warnings_a_minute)
        self._warned_at = deque([-math.inf] * CLOCKS.warnings_a_minute, maxlen=CLOCKS.warnings_a_minute)

    def observe(self, name: str, claimed: float, now: float, counts_leap_seconds: bool = False) -> float:
        """Take one message's time, and return it with any omitted leap seconds put back."""
        offset = claimed - now
        if sender := self._senders.get(name):
            if 0 <= now - sender.heard < CLOCKS.rest and abs(offset) + abs(sender.offset) < CLOCKS.jitter:
                return claimed
            self._senders.move_to_end(name)
        else:
            sender = self._senders[name] = _Sender(offset, now, now)
        if len(self._senders) > CLOCKS.most_senders or abs(now - self._swept) >= 1:
            self._forget(now)
        if abs(offset - sender.offset) > CLOCKS.jitter or now < sender.heard:
            sender.since, sender.messages = now, 0
        sender.messages += 1
        sender.offset += (offset - sender.offset) / (sender.messages if sender.messages < 20 else 20)
        sender.heard = now
        # From a sender that has been on time, a message five seconds old is just that.
        if abs(offset) <= CLOCKS.tolerance:
            sender.was_on_time, sender.omits_leap_seconds = True, False
        elif counts_leap_seconds and not sender.was_on_time:
            earliest, latest = CLOCKS.leap_delay
            sender.omits_leap_seconds |= earliest <= -offset - LEAP_SECONDS <= latest
        if not sender.warned and sender.is_off and abs(now - self._warned_at[0]) >= 60:
            sender.warned = True
            self._warned_at.append(now)
            self._warnings.append(_warning(name, sender))
        return claimed + LEAP_SECONDS if sender.omits_leap_seconds else claimed

    def _forget(self, now: float) -> None:
        """Drop those not heard for longest. The last is the one that is being heard."""
        self._swept = now
        while len(self._senders) > 1:
            oldest = next(iter(self._senders.values()))
            if len(self._senders) <= CLOCKS.most_senders and abs(now - oldest.heard) <= CLOCKS.forget_after:
                break
            self._senders.popitem(last=False)

    def offsets(self) -> dict[str, float]:
        """Seconds by which each such sender is ahead."""
        return {name: round(sender.offset, 1) for name, sender in self._senders.items() if sender.is_off}

    def take_warnings(self) -> list[str]:
        warnings = list(self._warnings)
        self._warnings.clear()
        return warnings


def _warning(name: str, sender: _Sender) -> str:
    finding = f"the clock of {name} is steadily {abs(sender.offset):.1f} s"
    if sender.omits_leap_seconds:
        return f"{finding} behind: it omits the leap seconds, so they are added"
    direction = "ahead" if sender.offset > 0 else "behind (or its messages are that late)"
    return f"{finding} {direction}; set it, and this machine's, by GNSS or NTP"
