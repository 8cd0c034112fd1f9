"""Fixed-width fields, as UPER lays out bounded integers."""

from dataclasses import dataclass

from v2x_messages.errors import Rejected


class BitReader:
    """Reads from the left. Running past the end refuses the message."""

    def __init__(self, data: bytes, name: str) -> None:
        self._bits = int.from_bytes(data)
        self._name = name
        self.left = 8 * len(data)

    def take(self, width: int) -> int:
        self.left -= width
        if self.left < 0:
            raise Rejected("malformed", f"the {self._name} is cut off")
        return self._bits >> self.left & (1 << width) - 1


@dataclass(frozen=True, slots=True)
class Quantity:
    """A measured value: its width, lowest code, "unavailable" code, and codes to one SI unit."""

    width: int
    lowest: int
    unavailable: int
    per_unit: int

    def read(self, reader: BitReader) -> float | None:
        code = reader.take(self.width) + self.lowest
        return None if code == self.unavailable else code / self.per_unit

    def field(self, value: float | None) -> tuple[int, int]:
        """The bits and their width, for a quantity whose highest code is "unavailable"."""
        if value is None:
            return self.unavailable - self.lowest, self.width
        code = min(max(round(value * self.per_unit), self.lowest), self.unavailable - 1)
        return code - self.lowest, self.width


def pack(*fields: tuple[int, int]) -> bytes:
    """Values with their widths, padded to whole bytes."""
    bits = size = 0
    for value, width in fields:
        bits, size = bits << width | value, size + width
    return (bits << -size % 8).to_bytes((size + 7) // 8)
