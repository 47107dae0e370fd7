"""Tells a text file's encoding from its first bytes, for settings and logs alike."""

import codecs

_MARKS = (  # UTF-32 comes first: its little-endian mark starts with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode_secret(content: bytes) -> str:
    """Without the line ends that an editor or `echo` adds. Raises UnicodeDecodeError."""
    return content.decode(unicode_encoding(content)).rstrip("\r\n")


def unicode_encoding(start: bytes) -> str:
    """The encoding that a byte-order mark or UTF-16's zero bytes point to; otherwise UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
