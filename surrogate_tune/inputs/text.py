"""Text files, however they were saved."""

import codecs
import re
from pathlib import Path

from surrogate_tune.errors import InputError
from surrogate_tune.inputs.code_page import decode_legacy

MAX_MEGABYTES = 16

_COMMENT = re.compile(r"""(?:"[^"]*+"|'[^']*+'|[^"'#]|(?<=\S)#)*+#""")
_FENCED = re.compile(r"(\s*)```[\w ]*(\n.*\n)```\s*", re.DOTALL)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, megabytes: int = MAX_MEGABYTES, comment: re.Pattern[str] = _COMMENT) -> str:
    """The file's text, tidied. `comment` matches a line up to where its comment starts."""
    try:
        with path.open("rb") as file:
            raw = file.read(megabytes * 2**20 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > megabytes * 2**20:
        raise InputError(f"{path}: is larger than the limit of {megabytes} MB")
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: is not a text file, but a workbook or an archive; save it as CSV or text")
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8" or b"\0" in raw:
            raise InputError(f"{path}: is not a text file, or is cut short") from None
        text = decode_legacy(raw.removeprefix(codecs.BOM_UTF8), path, comment)
    text = tidy(text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}: is not a text file: line {line} holds a NUL byte")
    return text


def tidy(text: str) -> str:
    """With Unix line ends, and without what joining files or pasting from a web page leaves behind."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")
    fenced = _FENCED.fullmatch(text)
    return fenced[1] + fenced[2] if fenced else text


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
