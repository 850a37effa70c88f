"""General-purpose compression, for bytes that are not samples."""

import lzma
import zlib

from eegzip.errors import DamagedArchiveError

_STORED, _DEFLATE, _LZMA = range(3)
_RAW_DEFLATE = -15  # zlib's way to ask for a 32 KiB window and no wrapper
_SMALLEST_DICTIONARY = 4096
# On longer input LZMA wins so reliably that deflate is not worth its time.
_DEFLATE_UP_TO = 1 << 16


def store(data: bytes) -> bytes:
    """Return `data` uncompressed in the format of `pack`, for bytes known not to shrink."""
    return bytes([_STORED]) + data


def pack(data: bytes, thorough: bool = True) -> bytes:
    """Compress by the best of storing, deflate and, if `thorough`, LZMA. It adds at most a byte."""
    choices = [store(data)]
    if len(data) <= _DEFLATE_UP_TO or not thorough:
        deflater = zlib.compressobj(9 if thorough else 6, wbits=_RAW_DEFLATE)
        choices.append(bytes([_DEFLATE]) + deflater.compress(data) + deflater.flush())
    if thorough:
        stream = lzma.compress(data, lzma.FORMAT_RAW, filters=_lzma_filters(len(data)))
        choices.append(bytes([_LZMA]) + stream)
    return min(choices, key=len)


def rough_size(data: bytes) -> int:
    """A quick measure of how well `data` packs, for choosing between arrangements."""
    return len(zlib.compress(data, 1))


def unpack(packed: bytes, size: int) -> bytes:
    """The inverse of `pack`. Never produces more than the expected `size` bytes."""
    kind, stream = packed[:1], packed[1:]
    data = None
    try:
        if kind == bytes([_STORED]):
            data = stream
        elif kind == bytes([_DEFLATE]):
            data = zlib.decompressobj(_RAW_DEFLATE).decompress(stream, size + 1)
        elif kind == bytes([_LZMA]):
            decoder = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_lzma_filters(size))
            data = decoder.decompress(stream, size + 1)
    except (zlib.error, lzma.LZMAError):
        pass
    if data is None or len(data) != size:
        raise DamagedArchiveError("packed bytes do not unpack to their declared size")
    return data


def _lzma_filters(size: int) -> list[dict[str, int]]:
    return [{"id": lzma.FILTER_LZMA2, "preset": 9, "dict_size": max(size, _SMALLEST_DICTIONARY)}]
