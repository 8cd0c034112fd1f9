"""Reading a header from left to right."""

from v2x_messages.errors import Rejected


class Cursor:
    """Running past the end refuses the packet, so no stated length is ever trusted."""

    __slots__ = ("_data", "_name", "position")

    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name = data, name
        self.position = 0

    def take(self, size: int) -> bytes:
        start, self.position = self.position, self.position + size
        if size < 0 or self.position > len(self._data):
            raise Rejected("malformed", f"the {self._name} is cut off")
        return self._data[start : self.position]

    def number(self, size: int = 1) -> int:
        return int.from_bytes(self.take(size))

    def rest(self) -> bytes:
        return self._data[self.position :]

    def prefixed_number(self) -> int:
        """A number with one further byte for each leading 1 bit, as UPER and WSMP write lengths."""
        first = self.number()
        further = 8 - (first ^ 0xFF).bit_length()
        return (first & 0xFF >> further) << 8 * further | self.number(further)

    def oer_length(self) -> int:
        """A length below 128, or the size of the length that follows."""
        first = self.number()
        return first if first < 0x80 else self.number(first - 0x80)
