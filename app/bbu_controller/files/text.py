"""The decoding of bytes to text: gzip, byte-order marks and code pages."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable

from bbu_controller.errors import InvalidInputError, MalformedError, TooLargeError, quoted

MAX_BYTES = 128 * 2**20

Note = Callable[[str], object]
"""A callback that receives one sentence for each thing that was assumed or merged."""

# UTF-32 goes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORD_END = rb'[\s",;<>]'
_CASED_WORD = rb".[\xb8\xdc-\xff]*"
"""A Cyrillic or Greek word is lower case after its first letter. Double-byte text seldom is."""
_ASCII_OPENINGS = (
    (rb"[^\0]\0\0\0", "utf-32-le"),
    (rb"\0\0\0[^\0]", "utf-32-be"),
    (rb"[^\0]\0", "utf-16-le"),
    (rb"\0[^\0]", "utf-16-be"),
)


def ignore(note: str) -> None:
    """Discard a note. This is the default `Note`."""


def unpack(data: bytes, max_bytes: int = MAX_BYTES) -> bytes:
    """Decompress the data if it is gzip, never inflating more than the limit."""
    if len(data) <= max_bytes and data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error):
            raise MalformedError("The gzip data is damaged or cut short.") from None
    if len(data) > max_bytes:
        raise TooLargeError(f"The input exceeds the limit of {max_bytes:,} bytes, uncompressed.")
    return data


def decode(data: bytes, encoding: str | None = None, note: Note | None = ignore) -> str:
    """Decode text in the encoding that its bytes show, else the one given, else UTF-8 or a guess.

    If `note` is None, a guess could not be reported, so none is made.
    """
    encoding = _evident_encoding(data) or encoding
    if encoding and not is_character_set(encoding):
        raise InvalidInputError(f"{quoted(encoding)} is not a known text encoding.")
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        start = error.start
    line = data.count(b"\n", 0, start) + 1
    if encoding:
        raise MalformedError(f"Line {line} is not {encoding} text.")
    if b"\0" in data:
        raise MalformedError(f"Expected text, but this is binary data: line {line} is not UTF-8.")
    if _is_mostly_utf8(data):
        raise MalformedError(f"The text is UTF-8, but line {line} has a byte that is not.")
    if note is None:
        raise MalformedError(
            f"Line {line} is not UTF-8. Send UTF-8, or name the encoding, "
            "as in Content-Type: application/json; charset=windows-1252."
        )
    guess = _guess_code_page(data)
    before = re.split(_WORD_END, data[max(0, start - 20) : start])[-1]
    after = re.split(_WORD_END, data[start : start + 20])[0]
    sample = (before + after).decode(guess, "replace")
    note(f"Line {line} is not UTF-8; read as {guess}, which gives {quoted(sample)}.")
    return data.decode(guess, "replace")


def is_character_set(name: str) -> bool:
    """Return whether a codec is a character set. Some of Python's others take quadratic time."""
    try:
        "x".encode(name)
    except (LookupError, ValueError):
        return False
    return not re.search("idna|punycode|escape", codecs.lookup(name).name)


def _evident_encoding(data: bytes) -> str | None:
    marked = (name for mark, name in _MARKS if data.startswith(mark))
    unmarked = (name for opening, name in _ASCII_OPENINGS if re.match(opening, data))
    return next(marked, None) or next(unmarked, None)


def _is_mostly_utf8(data: bytes) -> bool:
    """Return whether most non-ASCII words are valid UTF-8, which in a code page they seldom are."""
    words = re.findall(rb"[\x80-\xff]+", data[: 2**20])
    valid = sum("\ufffd" not in word.decode(errors="replace") for word in words)
    return 2 * valid >= len(words) > 0


def _guess_code_page(data: bytes) -> str:
    """Guess the code page: Western for lone accents, and by a detector for non-ASCII words."""
    import charset_normalizer

    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[: 2**20])
    if any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        common = ["cp1251", "cp1253", "cp1255", "cp1256"]
        if not all(re.fullmatch(_CASED_WORD, word) for word in words):
            common += ["cp932", "gb18030", "cp949", "cp950"]
        if best := charset_normalizer.from_bytes(b" ".join(words), cp_isolation=common).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
