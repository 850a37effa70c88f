"""Reads a file at a URL by byte ranges, through fsspec."""

from __future__ import annotations

import errno
import os
import re
import time
from collections.abc import Callable
from typing import Any, BinaryIO, TypeVar, cast

from eegzip import extras
from eegzip.errors import EegzipError
from eegzip.file_view import FileView
from eegzip.storage.shared_file import RandomAccess

Answer = TypeVar("Answer")

_URL = re.compile(r"[\w+.-]{2,}(::[\w+.-]+)*://")  # a single letter would be a Windows drive
# A request costs more time than so many bytes, which hold most headers, indexes and models.
_LEAST_REQUEST_BYTES = 32 << 10
_PAUSES = 0.1, 0.5, 2.0  # seconds before each further attempt
_BUSY_STATUSES = 408, 429  # of HTTP; any other of the 400s would only come again


def is_url(source: object) -> bool:
    return isinstance(source, str) and bool(_URL.match(source))


class RemoteFile(RandomAccess):
    """A file at a URL, which threads and forked processes may share. Changes are not detected."""

    def __init__(self, url: str) -> None:
        self._url, self._process = url, 0
        self._connect()
        self._size = self._ask(lambda: self._system.info(self._path)["size"])
        if self._size is None:
            raise EegzipError("the server does not report the file's size, so download it first")

    def read_at(self, offset: int, size: int) -> bytes:
        size = min(size, self._size - offset)
        return self._ask(lambda: self._fetch(offset, size)) if size > 0 else b""

    def size(self) -> int:
        return self._size

    def view(self, size: int) -> BinaryIO:
        """Return a file that reads ahead and caches its latest requests."""
        fetched: list[tuple[int, bytes]] = []

        def read_at(offset: int, count: int) -> bytes:
            for start, data in fetched:
                if start <= offset and offset + count <= start + len(data):
                    return data[offset - start : offset - start + count]
            start = max(min(offset, size - _LEAST_REQUEST_BYTES), 0)
            data = self.read_at(start, max(offset + count + 8 - start, _LEAST_REQUEST_BYTES))
            fetched[:] = [(start, data), *fetched[:2]]
            return data[offset - start : offset - start + count]

        return cast(BinaryIO, FileView(read_at, size))

    def _connect(self) -> None:
        """Connect in this process, because a forked one cannot use its parent's connections."""
        fsspec = extras.require("fsspec.core", "url")
        try:
            self._system, self._path = fsspec.url_to_fs(self._url)
        except (ImportError, ValueError) as error:  # which name the package or the unknown scheme
            raise EegzipError(f"fsspec cannot open such a URL: {error}") from None
        self._process = os.getpid()

    def _fetch(self, offset: int, size: int) -> bytes:
        if self._process != os.getpid():
            self._connect()
        with self._system.open(self._path, "rb", cache_type="none", size=self._size) as file:
            file.seek(offset)
            return file.read(size)[:size]

    def _ask(self, request: Callable[[], Answer]) -> Answer:
        """Run a request with retries, and turn the errors of fsspec's backends into `OSError`."""
        pauses = iter(_PAUSES)
        while True:
            try:
                return request()
            except Exception as error:
                cause: Any = error.__cause__ or error
                if "range requests" in str(cause):
                    refusal = "the server does not serve byte ranges, so download it first"
                    raise OSError(errno.ESPIPE, refusal, self._url) from None
                status = getattr(cause, "status", None) or 0
                if status == 404 or isinstance(cause, FileNotFoundError):
                    raise FileNotFoundError(
                        errno.ENOENT, "there is no such file", self._url
                    ) from None
                is_refusal = 400 <= status < 500 and status not in _BUSY_STATUSES
                if (
                    is_refusal
                    or isinstance(cause, PermissionError)
                    or not (pause := next(pauses, 0))
                ):
                    text = f"cannot be fetched: {' '.join(str(cause).split()) or repr(cause)}"
                    raise ConnectionError(errno.EIO, text, self._url) from error
            time.sleep(pause)
