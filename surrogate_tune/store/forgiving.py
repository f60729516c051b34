"""A file for HDF5 to write to, on a disk that may fill."""

import io
import os
from typing import Any, BinaryIO


class ForgivingFile(io.RawIOBase):
    """Keeps a write error from HDF5, which cannot close a file cleanly after one."""

    def __init__(self, file: BinaryIO) -> None:
        self._descriptor, self._position, self._size = file.fileno(), 0, 0
        self.error: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = os.pread(self._descriptor, len(buffer), self._position).ljust(len(buffer), b"\0")
        buffer[:] = data
        self._position += len(data)
        return len(data)

    def write(self, data: Any) -> int:
        rest, end = memoryview(data), self._position + len(data)
        try:
            while rest and not self.error:
                rest = rest[os.pwrite(self._descriptor, rest, end - len(rest)) :]
        except OSError as error:
            self.error = error
        self._position, self._size = end, max(self._size, end)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            os.ftruncate(self._descriptor, self._size)
        except OSError as error:
            self.error = self.error or error
        return self._size
