"""Read text files as people save them, and make users' text safe to print."""

import codecs
import os
import re

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Control characters, line separators, marks that reverse the direction of writing, and code points that XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    r"""Return the text with each control character written as an escape, such as `\n` or `\x1b`."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def storable(text: str) -> str:
    """Return the text with escapes for the few characters that netCDF cannot hold: NUL and unpaired surrogates."""
    return re.sub("[\0\ud800-\udfff]", lambda match: printable(match[0]), text)


def _encoding(data: bytes) -> str:
    """Return the encoding that a byte order mark announces, or that the first character suggests."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8"


def read_text(path: str | os.PathLike[str], most_bytes: int) -> str:
    """Return a file's text with plain line feeds, whatever its encoding and its line ends.

    Raise a ValueError that names the file if it cannot be read, is too long or is not text.
    """
    try:
        with open(path, "rb") as file:
            data = bytearray()
            while len(data) <= most_bytes and (block := file.read(2**20)):
                data += block
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > most_bytes:
        raise ValueError(f"{path} has more than {most_bytes:,} bytes, which is the limit")
    try:
        text = data.decode(_encoding(bytes(data[:4])))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # This is what older Windows programs write.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{path} is not a text file; save it as plain text, or as CSV from a spreadsheet")
    text = re.sub("[\xa0\u2009\u202f]", " ", text)
    return re.sub(r"(?<!\r)\r+\n|\r", "\n", text)
