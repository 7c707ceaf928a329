"""Users' text, made fit for formats that hold only lines of printable ASCII."""

import textwrap
import unicodedata
from dataclasses import dataclass

from ...sky.naif import standard_name
from ...version import __version__


def as_ascii(text: str, longest: int) -> str:
    """On one line. Accents are dropped, and what has no ASCII form becomes a question mark."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in " ".join(letters.split()))[:longest].strip()


def centre_name(centre: str) -> str:
    """As other tools know it, whether the problem gives a name, a short form or a number."""
    return standard_name(as_ascii(centre, 40))


@dataclass(frozen=True)
class Labels:
    name: str
    description: str

    def short_name(self, longest: int) -> str:
        return as_ascii(self.name, longest) or "spacecraft"

    def comments(self, centre: str, frame: str) -> list[str]:
        """Short lines. Each of the user's has a prefix, so that none can be taken for a marker."""
        about = textwrap.wrap(as_ascii(self.description, 2000), 100)
        return [
            f"Written by pygmo_zoh {__version__}.",
            f"Name: {self.short_name(100)}",
            *(f"Description: {line}" for line in about),
            f"Centre {centre_name(centre)}, frame {frame}, time scale TDB, km and km/s.",
        ]
