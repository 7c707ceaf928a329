"""Classical elements by name, in our spelling or in JPL's and the MPC's."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import Discriminator, Tag, model_validator

from ..arrays import Array
from ..sky import conics
from .fields import KEPLERIAN, Date, Length, NotNegative, Number, Table, quantity, vector
from .reading.quantities import split_quantity

ANOMALIES = ("mean_anomaly", "true_anomaly", "periapsis_time")
_ANGLES = ("i", "node", "argp", "mean_anomaly", "true_anomaly")
# In lower case, and with nothing but their letters.
_SPELLINGS = {
    "a": "a semimajoraxis sma",
    "q": "q qr periheliondistance periheliondist periapsisdistance",
    "e": "e ec ecc eccentricity",
    "i": "i in inc incl inclination",
    "node": "node om ascendingnode raan",
    "argp": "argp w peri argumentofperihelion argumentofperiapsis",
    "mean_anomaly": "meananomaly m ma",
    "true_anomaly": "trueanomaly ta nu",
    "periapsis_time": "periapsistime tp t periheliondate periheliontime",
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# What JPL and the MPC print beside the elements: the apoapsis distance, the mean motion and the period.
_DERIVED = ("ad", "adist", "apheliondist", "apheliondistance", "n", "pr", "per", "p", "period")
# A half turn may be typed as 3.142.
_MOST_INCLINATION = math.pi * (1 + 1e-3)

Angle = Annotated[float, quantity("angle")]


def _own_key(typed: str) -> str:
    letters = re.sub(r"[\s._-]", "", typed).lower()
    if typed.strip() == "Q" or letters in _DERIVED:
        raise ValueError(f"{typed} is the apoapsis distance, the period or the like, which follow from a. Remove it.")
    if letters == "omega":
        raise ValueError(f"{typed} may be the node or the argument of periapsis. Write node or argp.")
    return _KEYS.get(letters, typed)


def _is_bare(value: Any) -> bool:
    try:
        number, unit = split_quantity(value)
    except ValueError:
        return False
    return bool(number) and not unit


class ElementsTable(Table):
    a: Annotated[float, quantity("length")] | None = None
    q: Length | None = None
    e: Annotated[Number, NotNegative]
    i: Angle | None = None
    node: Angle | None = None
    argp: Angle | None = None
    mean_anomaly: Angle | None = None
    true_anomaly: Angle | None = None
    periapsis_time: Date | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _spellings(cls, data: Any, handler: Any) -> Any:
        if isinstance(data, cls):
            return data
        if not isinstance(data, dict):
            raise ValueError(
                f'expected elements by name, as in {{a = "7000 km", e = 0, i = "28.5 deg"}}; got {data!r}.'
            )
        typed: dict[str, str] = {}
        for spelling, value in data.items():
            key = _own_key(str(spelling))
            if key in typed:
                raise ValueError(f"{typed[key]} and {spelling} are the same element. Remove one.")
            if key in _ANGLES and spelling != key and _is_bare(value):
                raise ValueError(
                    f"{spelling} has no unit. JPL and the MPC mean degrees, but a bare angle here is in radians. "
                    f'Write "{value} deg" or "{value} rad".'
                )
            typed[key] = spelling
        return handler({key: data[spelling] for key, spelling in typed.items()})

    @model_validator(mode="after")
    def _a_conic(self) -> Self:
        self.require_one("a", "q")
        if len(given := self.given(*ANOMALIES)) > 1:
            raise ValueError(f"{' and '.join(given)} each say where on the orbit it is. Keep one.")
        self.check_conic()
        return self

    def check_conic(self) -> None:
        if self.e == 1 and self.a is not None:
            raise ValueError(
                "a parabola has no semi-major axis. Give elements by name, with the periapsis distance q for a."
            )
        if self.e == 1 and self.mean_anomaly is not None:
            raise ValueError("a parabola has no mean anomaly. Give periapsis_time or true_anomaly in its place.")
        if self.e < 0 or not self.periapsis > 0:
            raise ValueError("these are no orbit. Give a > 0 with 0 <= e < 1, or a < 0 with e > 1.")
        if self.i is not None and abs(self.i) > _MOST_INCLINATION:
            raise ValueError("the inclination is above 180 deg. A bare angle is in radians; add its unit.")
        if self.true_anomaly is not None and 1 + self.e * math.cos(self.true_anomaly) <= 0:
            raise ValueError(_beyond_the_asymptote(self.e, self.true_anomaly))

    @property
    def periapsis(self) -> float:
        return self.q or (self.a or 0.0) * (1 - self.e)

    def state(self, length: float, elapsed: float = 0.0) -> Array:
        """Cartesian, in units of this length with mu = 1, a time after the anomaly holds or after periapsis."""
        angles = (self.i or 0.0, self.node or 0.0, self.argp or 0.0)
        return conics.states(self.periapsis / length, self.e, *angles, self._since_periapsis(length) + elapsed, 1.0)

    def anomaly(self) -> float | None:
        """The true one, if an anomaly is given."""
        if self.mean_anomaly is None:
            return self.true_anomaly
        x, y = conics.states(1.0, self.e, 0.0, 0.0, 0.0, self._since_periapsis(self.periapsis), 1.0)[:2]
        return math.atan2(y, x)

    def _since_periapsis(self, length: float) -> float:
        if self.mean_anomaly is not None:
            return float(conics.time_from_mean_anomaly(self.periapsis / length, self.e, self.mean_anomaly, 1.0))
        return float(conics.time_from_true_anomaly(self.periapsis / length, self.e, self.true_anomaly or 0.0, 1.0))


def _beyond_the_asymptote(e: float, anomaly: float) -> str:
    return (
        f"the true anomaly, {math.degrees(anomaly):.6g} deg, must be within acos(-1/e) = "
        f"{math.degrees(math.acos(-1 / e)):.1f} deg of periapsis on this open orbit. If it is a mean anomaly, name it: "
        "elements = {a = ..., e = ..., i = ..., node = ..., argp = ..., mean_anomaly = ...}."
    )


def lengths_in(elements: ElementsTable | list[float] | None) -> list[float]:
    return [elements.periapsis] if isinstance(elements, ElementsTable) else (elements or [])[:1]


# Messages leave out a tag in brackets.
ListedOrNamed = Annotated[
    Annotated[list[float], vector(KEPLERIAN), Tag("[listed]")] | Annotated[ElementsTable, Tag("[named]")],
    Discriminator(lambda value: "[named]" if isinstance(value, dict | ElementsTable) else "[listed]"),
]
