"""Users' text, made safe to show in a picture or on a terminal."""

import re

# Whatever starts a new line or column.
_BREAKS = re.compile("[\t-\r\x1c-\x1f\x85\u2028\u2029]")
# Controls steer a terminal, and XML forbids most of them. It also forbids U+FFFE, U+FFFF and lone surrogates, which
# are how Python holds a file's name that is not UTF-8. The marks of direction would reorder the figures beside a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text on one line, with each character that cannot be shown written as its escape, such as ``\\x1b``."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], _BREAKS.sub(" ", text))


def printable_lines(text: str) -> str:
    """The same for text that may have several lines."""
    return "\n".join(map(printable, text.split("\n")))
