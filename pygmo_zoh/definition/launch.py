"""The mass at departure, and what a launcher leaves of the excess speeds and declinations that were asked for."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Bounds, Mask
from ..dynamics.scales import Units
from ..errors import InputError, rounded
from ..transcription.launcher import Launcher, LauncherByDeclination
from .named_launchers import EXTENTS, LEAST_LIFT, SAMPLES, NamedLauncher, rows_within
from .schema import EndTable
from .spacecraft import LauncherTable, SpacecraftTable


@dataclass(frozen=True)
class Launch:
    """The launcher is in km and kg, and the rest in the problem's own numbers."""

    launcher: Launcher | LauncherByDeclination | None
    # The least and the most at departure.
    masses: Bounds
    excess_speed: Bounds | None
    declination: Bounds | None
    cautions: tuple[str, ...] = ()
    # Whether the mass is to be chosen between those.
    is_free: bool = False


def launch_of(spacecraft: SpacecraftTable | None, departure: EndTable, size: Units | None) -> Launch:
    chosen = spacecraft.masses if spacecraft else None
    if spacecraft is None or spacecraft.launcher is None:
        masses = chosen or (1.0, 1.0)
        return Launch(None, masses, departure.speeds, departure.declination, is_free=masses[0] < masses[1])
    launch = _by_launcher(spacecraft.launcher, departure, size)
    if chosen is None:
        return launch
    if chosen[0] > (most := launch.masses[1]):
        raise InputError(
            f"spacecraft.mass: the launcher lifts at most {most * (size or Units()).mass:.6g} kg at these excess "
            "speeds. Lower the least mass, or allow a slower departure."
        )
    return dataclasses.replace(launch, masses=(chosen[0], min(chosen[1], most)), is_free=True)


def _by_launcher(table: LauncherTable, departure: EndTable, size: Units | None) -> Launch:
    speeds, declinations = departure.speeds, departure.declination
    if size is None or speeds is None:
        raise InputError("spacecraft.launcher: needs a problem with units, and departure.excess_speed. Add them.")
    asked, key = (speeds[0] * size.speed, speeds[1] * size.speed), "c3" if departure.c3 else "excess_speed"
    curve: Launcher | LauncherByDeclination
    if table.name is not None and EXTENTS[table.name].declinations and declinations is not None:
        if table.declination is not None:
            raise InputError(
                "spacecraft.launcher.declination: with departure.declination, the mass follows that of the launch "
                "itself. Remove one."
            )
        rows, cautions = rows_within(table.name, declinations, asked, key)
        served, curves = rows[0].speeds, [row.curve for row in rows]
        declinations = (math.radians(rows[0].declination), math.radians(rows[-1].declination))
        values = np.transpose([each.values for each in curves])
        sines = tuple(math.sin(math.radians(row.declination)) for row in rows)
        curve = LauncherByDeclination(curves[0].c3, sines, tuple(map(tuple, values.tolist())))
        curve, masses = curve if len(rows) > 1 else curves[0], values.ravel().tolist()
    else:
        curve, served, cautions = _curve(table, asked, key)
        # The heaviest of these is the unit of mass, so saved vectors depend on where they are taken.
        sampled = np.minimum(np.linspace(*asked, SAMPLES), served[1])
        masses = [float(curve(speed**2)[0][0]) for speed in sampled]
        if min(masses) < LEAST_LIFT:
            raise _lifts_nothing(curve, sampled, np.array(masses) >= LEAST_LIFT, key)
    if served != asked:
        speeds = (served[0] / size.speed, served[1] / size.speed)
    return Launch(curve, (min(masses) / size.mass, max(masses) / size.mass), speeds, declinations, cautions)


def _lifts_nothing(curve: Launcher, speeds: Array, lifts: Mask, key: str) -> InputError:
    """Names the first range of speeds that it serves. A polynomial may rise again beyond its zero, which is no lift."""
    from scipy.optimize import brentq

    def spare(speed: float) -> float:
        return float(curve(speed**2)[0][0]) - LEAST_LIFT

    if not lifts[0] and spare(0.0) > 0 and not curve.c3:
        speeds = np.linspace(0.0, speeds[0], SAMPLES)
        lifts = np.array([spare(speed) >= 0 for speed in speeds.tolist()])
    if not lifts.any():
        return InputError("spacecraft.launcher: it lifts nothing at these excess speeds. Check its figures, in kg.")
    first = int(lifts.argmax())
    if lifts[first:].all():
        last, side, bracket = len(speeds) - 1, "below", speeds[first - 1 : first + 1]
    else:
        last = first + int(lifts[first:].argmin()) - 1
        side, bracket = "beyond", speeds[last : last + 2]
    zero = brentq(spare, *bracket)
    where = f"a C3 of {zero**2:.3g} km^2/s^2" if key == "c3" else f"{zero:.3g} km/s"
    return InputError(
        f"spacecraft.launcher: it lifts nothing {side} {where}, where its curve reaches zero. "
        f"Keep departure.{key} {_range_within(speeds[first], speeds[last], 3, key)}."
    )


def _curve(table: LauncherTable, speeds: Bounds, key: str) -> tuple[Launcher, Bounds, tuple[str, ...]]:
    """In km and kg, for these excess speeds; then those that it serves, and any cautions."""
    if table.name is not None:
        named = NamedLauncher(table.name, float(np.degrees(table.declination or 0.0)), speeds, key)
        return named.curve, named.speeds, named.cautions
    c3 = table.c3_km2_s2 or []
    if c3 and not c3[0] - 1e-9 <= speeds[0] ** 2 <= speeds[1] ** 2 <= c3[-1] + 1e-9:
        covered = _range_within(max(c3[0], 0) ** 0.5, max(c3[-1], 0) ** 0.5, 6, key)
        raise InputError(
            f"spacecraft.launcher: the table covers {'C3' if key == 'c3' else 'excess speeds'} {covered}. "
            f"Keep departure.{key} within that, as [least, most]."
        )
    curve = Launcher(tuple(c3), tuple(table.polynomial_kg or table.mass_kg or ()))
    return curve, speeds, () if c3 else _rising(curve, speeds, key)


def _rising(polynomial: Launcher, speeds: Bounds, key: str) -> tuple[str, ...]:
    """A caution if a fit is used beyond its data, where it turns upward and more speed would be free."""
    sampled = np.linspace(0.0, speeds[1], SAMPLES)
    masses = np.array([polynomial(speed**2)[0][0] for speed in sampled.tolist()])
    lowest = int(masses.argmin())
    if lowest == 0 or masses[-1] < masses[lowest] + LEAST_LIFT:
        return ()
    last = sampled[: lowest + 1][masses[: lowest + 1] >= LEAST_LIFT].max(initial=0.0)
    return (
        f"spacecraft.launcher: its polynomial rises again beyond {sampled[lowest]:.3g} km/s, where it is no launcher's "
        f"curve. Keep departure.{key} {_range_within(0.0, last, 3, key)}.",
    )


def _range_within(least: float, most: float, digits: int, key: str) -> str:
    """Speeds as values of the key, rounded inwards so that they can be copied."""
    power, unit = (2, "km^2/s^2") if key == "c3" else (1, "km/s")
    return f"from {rounded(least**power, digits, up=True):g} to {rounded(most**power, digits, up=False):g} {unit}"


def scaled_launcher(curve: Launcher | LauncherByDeclination, units: Units) -> Launcher | LauncherByDeclination:
    powers: Array | float = 1.0 if curve.c3 else units.speed ** (2.0 * np.arange(len(curve.values)))
    values = (np.multiply(curve.values, powers) / units.mass).tolist()
    rows = tuple(tuple(value) if isinstance(value, list) else value for value in values)
    return dataclasses.replace(curve, c3=tuple(c3 / units.speed**2 for c3 in curve.c3), values=rows)
