"""Read a text file however it was saved."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from msopt.errors import InputError, Place

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNREADABLE = "\ufffd"
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\f\v]")
_LINE_END = re.compile("\r\r\n|\r\n?|[\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def read_bytes(path: Path, most: int) -> bytes:
    """The contents of a file of at most `most` bytes."""
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except FileNotFoundError:
        raise InputError("no such file", place) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read this file: {reason}", place) from None
    if len(raw) > most:
        raise InputError(f"the file is larger than the limit of {most:,} bytes", place)
    return raw


def read_text(path: Path, most: int) -> str:
    """A file's text, decoded and tidied."""
    return decode(read_bytes(path, most), str(path))


def read_code(path: Path, most: int) -> str:
    """The text of a Dynare or MATLAB file, whose comments may hold any bytes at all."""
    return decode_code(read_bytes(path, most), str(path))


def decode_code(raw: bytes, file: str) -> str:
    *likelier, last = _candidate_encodings(raw)
    for encoding in likelier:
        with suppress(UnicodeDecodeError):
            return tidy_code(raw.decode(encoding), file)
    return tidy_code(raw.decode(last, errors="replace"), file)


def tidy_code(text: str, file: str) -> str:
    """As `tidy`, but a control character becomes `UNREADABLE`. A NUL still marks a binary file."""
    plain = _LINE_END.sub("\n", text.removesuffix("\x1a"))
    return tidy(_CONTROL.sub(lambda found: "\0" if found[0] == "\0" else UNREADABLE, plain), file)


def encoding_warnings(raw: bytes, file: str) -> tuple[str, ...]:
    """A warning if the file marks no encoding and is not UTF-8, since any code page is a guess."""
    if len(_candidate_encodings(raw)) > 1:
        try:
            raw.decode()
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            return (
                f"{file}:{line}: not UTF-8, so the file was read as Windows-1252; "
                "if a name looks wrong, save the file as UTF-8",
            )
    return ()


def decode(raw: bytes, file: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and tidy the result."""
    for encoding in _candidate_encodings(raw):
        with suppress(UnicodeDecodeError):
            return tidy(raw.decode(encoding), file)
    raise InputError("cannot tell this file's encoding; save it as UTF-8", Place(file))


def tidy(text: str, file: str) -> str:
    """Make line ends and spaces plain, and drop the characters that an editor does not show."""
    text = _LINE_END.sub("\n", text.removesuffix("\x1a"))
    text = unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    if found := _CONTROL.search(text):
        raise InputError(
            f"control character U+{ord(found[0]):04X}; is this a plain text file?",
            Place(file, text.count("\n", 0, found.start()) + 1),
        )
    return text


def _candidate_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return (encoding,)
    # Without a mark, UTF-16 shows as a zero in every other byte of Latin text.
    head = raw[:400]
    if head[1::2].count(0) > len(head) / 4:
        return ("utf-16-le",)
    if head[0::2].count(0) > len(head) / 4:
        return ("utf-16-be",)
    return ("utf-8", "cp1252")
