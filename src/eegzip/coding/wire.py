"""Variable-length integers and counted strings, read with bounds checks."""

from eegzip.errors import DamagedArchiveError, UnsupportedArchiveError

# Nine groups of seven bits: every value fits a signed 64-bit integer.
MAX_VARINT_BYTES = 9


def varint(value: int) -> bytes:
    """Encode seven bits in each byte, lowest first. A set top bit means that more follow."""
    out = bytearray()
    while value > 0x7F:
        out.append((value & 0x7F) | 0x80)
        value >>= 7
    out.append(value)
    return bytes(out)


def varints(*values: int) -> bytes:
    return b"".join(map(varint, values))


def signed_varint(value: int) -> bytes:
    return varint(2 * value if value >= 0 else -2 * value - 1)


def counted(data: bytes) -> bytes:
    return varint(len(data)) + data


class Cursor:
    """Reads the fields of one piece of an archive, in order."""

    def __init__(self, data: bytes, position: int = 0) -> None:
        self.data = data
        self.position = position

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def skip(self, size: int) -> None:
        if size > self.remaining:
            raise DamagedArchiveError("a field runs past the end of its section")
        self.position += size

    def peek(self, most: int) -> bytes:
        return self.data[self.position : self.position + most]

    def take(self, size: int) -> bytes:
        self.skip(size)
        return self.data[self.position - size : self.position]

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def byte(self) -> int:
        self.skip(1)
        return self.data[self.position - 1]

    def varint(self) -> int:
        if self.position < len(self.data) and self.data[self.position] < 0x80:
            self.position += 1
            return self.data[self.position - 1]
        value = 0
        for index in range(MAX_VARINT_BYTES):
            byte = self.byte()
            value |= (byte & 0x7F) << (7 * index)
            if byte < 0x80:
                return value
        raise DamagedArchiveError("a number is too long")

    def signed_varint(self) -> int:
        zigzagged = self.varint()
        return (zigzagged >> 1) ^ -(zigzagged & 1)

    def within(self, low: int, high: int, what: str) -> int:
        """Read a varint, and report damage if it lies outside `low..high`."""
        value = self.varint()
        if not low <= value <= high:
            raise DamagedArchiveError(f"{what} is {value}, outside {low}..{high}")
        return value

    def at_most(self, limit: int, what: str) -> int:
        """Read a size, and check it against the format's limit before anything is allocated."""
        value = self.varint()
        if value > limit:
            raise UnsupportedArchiveError(f"declares {value:,} {what}; the limit is {limit:,}")
        return value

    def counted(self) -> bytes:
        return self.take(self.varint())

    def finish(self) -> None:
        if self.remaining:
            raise DamagedArchiveError("a section is longer than its content")
