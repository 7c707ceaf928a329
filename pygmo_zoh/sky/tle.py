"""An Earth satellite from its two-line elements, in TDB and J2000.

SGP4 takes UTC, and answers in TEME: the frame of the true equator and the mean equinox of the date.
"""

import functools
import importlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Array
from .time_scales import JD_OF_MJD2000, in_utc

# SGP4 counts its epoch from 1949 December 31.
_JD_OF_SGP4_ZERO = 2433281.5
_MINUTES_IN_DAY = 1440.0
# The fields of sgp4's record, in the order in which its ``sgp4init`` takes them.
_ELEMENTS = ("bstar", "ndot", "nddot", "ecco", "argpo", "inclo", "mo", "no_kozai", "nodeo")
# Each of SGP4's gravity models, by its mu in km^3/s^2.
_GRAVITY_MODELS = {398600.79964: "WGS72OLD", 398600.8: "WGS72", 398600.5: "WGS84"}


@dataclass(frozen=True, eq=False)
class Satellite:
    """What SGP4 needs of a TLE. Unlike the sgp4 package's own record it can be pickled, and so sent to workers."""

    gravity_model: str
    operation_mode: str
    # As an MJD2000 in UTC.
    epoch: float
    elements: tuple[float, ...]

    @classmethod
    def from_record(cls, record: Any) -> Self:
        """From a ``Satrec`` of the sgp4 package."""
        nearest_mu = min(_GRAVITY_MODELS, key=lambda mu: abs(mu - record.mu))
        epoch = (record.jdsatepoch - JD_OF_MJD2000) + record.jdsatepochF
        elements = tuple(getattr(record, name) for name in _ELEMENTS)
        return cls(_GRAVITY_MODELS[nearest_mu], record.operationmode, epoch, elements)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_record"}

    @functools.cached_property
    def _record(self) -> Any:
        api = _sgp4()
        record = api.Satrec()
        epoch = self.epoch + (JD_OF_MJD2000 - _JD_OF_SGP4_ZERO)
        record.sgp4init(getattr(api, self.gravity_model), self.operation_mode, 0, epoch, *self.elements)
        return record

    def state(self, mjd2000: float) -> Array:
        """The position and the velocity as two rows, in km and km/s, at a date in TDB."""
        utc = in_utc(mjd2000)
        error, position, velocity = self._record.sgp4_tsince((utc - self.epoch) * _MINUTES_IN_DAY)
        if error:
            raise ValueError(f"SGP4 says that {_sgp4().SGP4_ERRORS.get(error, 'it fails')}")
        return np.array([position, velocity]) @ _teme_from_j2000(mjd2000, utc)


def _sgp4() -> Any:
    """The package ships no types."""
    return importlib.import_module("sgp4.api")


def _teme_from_j2000(tdb: float, utc: float) -> Array:
    """The rotation, by way of the Earth's own axes: the mean sidereal time of 1982 leads to those from TEME.

    The Earth's spin enters both sidereal times alike, so UTC may stand for UT1. TDB stands for TT.
    """
    import erfa

    true_of_date = erfa.ufunc.pnm06a(JD_OF_MJD2000, tdb)
    apparent = erfa.ufunc.gst06(JD_OF_MJD2000, utc, JD_OF_MJD2000, tdb, true_of_date)
    mean = erfa.ufunc.gmst82(JD_OF_MJD2000, utc)
    return erfa.ufunc.rz(apparent - mean, true_of_date)
