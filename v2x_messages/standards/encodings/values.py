"""ASN.1 values as pycrate gives them, or as a gateway spells them in JSON."""

from collections.abc import Sequence
from typing import Any


def choice(value: Any) -> tuple[str, Any]:
    """The name and content of a CHOICE."""
    name, content = next(iter(value.items())) if isinstance(value, dict) else value
    return name, content


def enumerated(value: Any, names: Sequence[str]) -> str | None:
    """An ENUMERATED's name, or None if it is not among `names`, which start at number 0."""
    if isinstance(value, str):
        return value if value in names else next((name for name in names if _same(name, value)), None)
    number = whole(value)
    return names[number] if number is not None and 0 <= number < len(names) else None


def _same(name: str, spelling: str) -> bool:
    """The USDOT's ODE writes `stop-And-Remain` as `STOP_AND_REMAIN`."""
    return name.lower() == spelling.lower().replace("_", "-")


def flags(value: Any, names: Sequence[str]) -> set[str]:
    """Which of `names` are set in a BIT STRING. Bit 0 is the leftmost."""
    if value is None:
        return set()
    if isinstance(value, dict):
        return {name for name in names if value.get(name)}
    bits, size = value
    return {name for index, name in enumerate(names[:size]) if bits >> (size - 1 - index) & 1}


def whole(value: Any) -> int | None:
    """An optional INTEGER. Gateways may write one as 3.0."""
    if value is None or type(value) is int:
        return value
    if type(value) is float and value.is_integer():
        return int(value)
    raise ValueError("a whole number was expected")
