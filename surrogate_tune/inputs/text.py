"""Text files, however they were saved."""

import codecs
from pathlib import Path

from surrogate_tune.errors import InputError

MAX_BYTES = 64 * 2**20

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path) -> str:
    """The file's text, with Unix line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES // 2**20} MB")
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        text = _without_legacy_comments(raw, error, path)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def encoding_of(raw: bytes) -> str:
    """The Unicode encoding that the first bytes show."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 3:
            return encoding
    return "utf-8"


def _without_legacy_comments(raw: bytes, error: UnicodeDecodeError, path: Path) -> str:
    """A code page cannot be told from its bytes, so it is accepted only where it changes nothing."""
    if error.encoding != "utf-8" or b"\0" in raw:
        raise InputError(f"{path}: is not a text file, or is cut short")
    lines = []
    for number, line in enumerate(raw.removeprefix(codecs.BOM_UTF8).splitlines(), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError as bad:
            before = line[: bad.start].decode()
            code, comment, _ = f" {before}".partition(" #")
            if not comment or code.count('"') % 2 or code.count("'") % 2:
                raise InputError(
                    f"{path}, line {number}: byte 0x{line[bad.start]:02x} after '{before[-30:]}' is not "
                    "UTF-8, and its code page cannot be known. Save the file as UTF-8"
                ) from None
            lines.append(before)
    return "\n".join(lines) + "\n"
