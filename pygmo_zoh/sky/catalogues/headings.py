"""What the heading of a column means: which quantity, and in which unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError

# As `_plain` leaves them.
_SPELLINGS = {
    "full_name": "fullname",
    "name": "name object body asteroid comet asteroidname cometname bodyname objectname",
    "pdes": "pdes des designation",
    "id": "id number num no asteroidid astid bodyid objectid cometid planetid asteroidnumber",
    "spkid": "spkid",
    "equinox": "equinox",
    "a": "a sma semimajoraxis",
    "q": "q qr peridistance periradius",
    "e": "e ec ecc eccentricity",
    "i": "i in inc incl inclination",
    "node": "node om lan raan ascnode longnode longascnode rightascensionascnode",
    "argp": "argp w peri aop argperi",
    "omega": "omega ω",
    "mean": "m ma m0 meananomaly meananomalyatepoch meananomalyatt0",
    "true": "ta nu trueanomaly trueanomalyatepoch",
    "epoch": "epoch t0",
    "tp": "tp timeperi timeperipassage peritime peridate",
    "gm": "gm",
    "diameter": "diameter",
    "extent": "extent",
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_SHORT_FORMS = {
    "peri": r"peri(?:helion|apsis|apse|ap|center|centre)",
    "arg": r"argument(?:of)?(?:the)?|argof(?:the)?",
    "long": r"long(?:itude)?(?:of)?(?:the)?",
    "asc": r"(?:of)?(?:the)?ascending",
    "anomaly": r"anom(?:aly)?",
    "time": r"timeof(?:the)?",
}
_WITH_UNIT = re.compile(r"(.*?)[(\[](.*)[)\]]|(.+)[_. ](au|km|deg|rad|jd|mjd|mjd2000|cal)", re.IGNORECASE)


class Heading(NamedTuple):
    """``key`` is empty for a column that is not used, and ``unit`` where none is written."""

    text: str
    name: str
    key: str
    unit: str


def read_heading(text: str) -> Heading:
    """One heading, whatever its case. :func:`settled` finishes those that only their neighbours can explain."""
    text = unicodedata.normalize("NFKC", text).strip()
    found = _WITH_UNIT.fullmatch(text)
    name = (found[1] or found[3] or "").strip() if found else text
    unit = (found[2] or found[4] or "") if found else ""
    return Heading(text, name, _KEYS.get(_plain(name), ""), unit.strip().lower())


def settled(headings: Sequence[Heading]) -> list[Heading]:
    """The headings, with the meanings that hang on a letter's case decided: q or Q, and omega or Omega."""
    # Where every known heading starts with a capital, Q may be either apsis, and the values must tell.
    case_tells = any(heading.name[:1].islower() for heading in headings if heading.key)
    keys = ["" if case_tells and heading.name == "Q" else heading.key for heading in headings]
    if keys.count("q") == 2 and all(heading.name in "qQ" for heading in headings if heading.key == "q"):
        keys[keys.index("q")] = "other_apsis"
    omegas = [place for place, key in enumerate(keys) if key == "omega"]
    if omegas:
        meanings = _meanings_of_omegas([headings[place].name for place in omegas], set(keys))
        for place, meaning in zip(omegas, meanings, strict=True):
            keys[place] = meaning
    return [heading._replace(key=key) for heading, key in zip(headings, keys, strict=True)]


def _meanings_of_omegas(names: list[str], other_keys: set[str]) -> list[str]:
    """A lone omega is the angle that no other column gives. Of two, the capital one is the node."""
    lacking = [key for key in ("node", "argp") if key not in other_keys]
    if not lacking:
        return [""] * len(names)
    if len(names) == len(lacking) == 1:
        return lacking
    meanings = ["node" if name[0].isupper() else "argp" for name in names]
    if len(set(meanings)) < len(meanings):
        raise InputError(
            f"has {len(names)} columns headed {names[0]!r}. Head the ascending node's 'node', and the argument of "
            "perihelion's 'argp'."
        )
    return meanings


def _plain(name: str) -> str:
    """In lower case, with nothing but letters and digits, and with the usual long words shortened."""
    letters = re.sub(r"[\W_]", "", name.lower())
    for short, long_forms in _SHORT_FORMS.items():
        letters = re.sub(long_forms, short, letters)
    return letters
