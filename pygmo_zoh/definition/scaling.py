"""From a checked document to a mission in scaled units."""

import dataclasses

import numpy as np

from ..dynamics.scales import DAY_S, Units
from ..errors import InputError
from ..transcription.mission import Mission
from ..transcription.places import Moving
from .altitude import with_least_altitude
from .consistency import check_ephemerides
from .converted_planets import implied_centre
from .coverage import at_the_centre, not_covered, reachable_windows, sits_at_centre
from .flight_times import transfers_of
from .forces import centre_radius
from .launch import Launch, launch_of, scaled_launcher
from .magnitudes import check_magnitudes
from .orbit_ends import with_likely_angles
from .physics import Anchor, build_physics
from .planet_cautions import cautions_about_planets
from .schema import Document
from .slips import slips_in
from .stops import Setting, build_stop, check_cartesian, given_state, orbit_period


def build_mission(document: Document) -> Mission:
    spacecraft, size = document.spacecraft, document.units.size if document.units else None
    epoch, centre, frame = anchor = _anchor(document, size)
    launch = launch_of(spacecraft, document.departure, size)
    lightest, heaviest = launch.masses
    tof = sum(transfer.tof[0] / 2 + transfer.tof[1] / 2 for transfer in transfers_of(document, epoch, 1.0)[0])
    dynamics, scales, goals = build_physics(document, anchor, heaviest, tof)
    check_magnitudes(document, scales.own)
    radius = centre_radius(document.dynamics, centre, scales)
    setting = Setting(dynamics, scales, epoch, centre, frame, radius if document.dynamics.radius else None)

    has_mass = dynamics.propulsion.has_mass
    if document.objective and document.transfer.objective:
        raise InputError("transfer.objective: the [objective] table already gives one. Remove either.")
    objective = document.transfer.objective or ("cost" if document.objective else "mass" if has_mass else "time")
    if objective == "mass" and not has_mass:
        raise InputError('transfer.objective: only an engine spends mass. Use "time".')
    transfers, total_time = transfers_of(document, epoch, scales.own.time)
    served = {"excess_speed": launch.excess_speed, "c3": None, "declination": launch.declination}
    stops = document.stops | {"departure": document.departure.model_copy(update=served)}
    mission = Mission(
        dynamics=dynamics,
        scales=scales,
        stops=tuple(build_stop(key, table, setting) for key, table in stops.items()),
        transfers=transfers,
        objective=objective,
        final_mass=(_least_mass(document, launch) / heaviest, 1.0),
        initial_mass=(lightest / heaviest, 1.0) if launch.is_free else None,
        total_time=total_time,
        launcher=launch.launcher and scaled_launcher(launch.launcher, scales.shown),
        epoch=epoch,
        centre=centre,
        frame=frame,
        radius=radius,
        goals=goals,
        cautions=launch.cautions,
    )
    _check_times(mission, document)
    doubts = check_ephemerides(mission, list(stops))
    # A faulty ephemeris comes first, since it can be the cause of a seeming slip.
    cautions = (*doubts, *slips_in(document, mission), *cautions_about_planets(document, mission), *mission.cautions)
    return dataclasses.replace(with_likely_angles(with_least_altitude(mission, document)), cautions=cautions)


def _least_mass(document: Document, launch: Launch) -> float:
    """That the spacecraft may ever have."""
    dropped = np.cumsum([0.0, *(table.drop or 0.0 for table in document.encounter or ())])
    lightest, heaviest = (mass - float(dropped.max()) for mass in launch.masses)
    if heaviest <= 0:
        raise InputError(
            f"encounter[{(dropped >= launch.masses[1]).argmax()}].drop: the drops so far leave nothing of the "
            "spacecraft. Lower them, or raise the mass. Mass that is taken on is a negative drop."
        )
    default = 0.5 * lightest if launch.is_free and lightest > 0 else max(0.5 * lightest, 0.05 * heaviest)
    least = (document.spacecraft and document.spacecraft.least_mass) or default
    if least >= heaviest:
        less = " less the drops" if dropped.max() else ""
        raise InputError(
            f"spacecraft.least_mass: must be below the mass at departure{less}, or there is no propellant."
        )
    return least


def with_moving_ends(document: Document) -> Document:
    """Fixed ends drift along their orbits, and the departure may be a quarter of a period early or late.

    They are where the problem puts them at its departure time, and after its shortest flight.
    """
    departure, arrival, mission = document.departure, document.arrival, build_mission(document)
    has_window = departure.time or (departure.epoch and departure.epoch[0] < departure.epoch[1])
    if document.encounter or not all(stop.place.is_fixed for stop in mission.stops) or has_window:
        raise InputError("moving_ends: this problem's ends already move, or have a window. Leave the option out.")
    model, own, shortest = mission.dynamics.model, mission.scales.own, mission.transfers[0].tof[0]
    reach = (
        own.time
        * (orbit_period(departure, given_state("departure", departure, model, own), model, own) or shortest)
        / 4
    )
    dated = {"epoch": (departure.epoch[0],) * 2} if departure.epoch else {}
    return document.model_copy(
        update={
            "departure": departure.model_copy(update={"state_time": 0.0, "time": (-reach, reach), **dated}),
            "arrival": arrival.model_copy(update={"state_time": shortest * own.time}),
        }
    )


def _anchor(document: Document, size: Units | None) -> Anchor:
    dynamics, epoch = document.dynamics, document.departure.epoch
    bodies = {key: table.body for key, table in document.stops.items() if table.body is not None}
    if epoch is not None and size is None:
        raise InputError("departure.epoch: a date needs a problem with units. Add them, or give time instead.")
    if dynamics.model == "cr3bp" and (bodies or dynamics.centre or dynamics.frame):
        raise InputError(
            "dynamics: cr3bp has its own rotating frame, with no bodies, centre or frame. Give states instead."
        )
    if bodies and epoch is None:
        raise InputError(
            "departure.epoch: is missing, and a body's place depends on the date. Add a date or [first, last]."
        )
    centre = dynamics.centre
    frame: str | None = dynamics.frame
    for key, body in bodies.items():
        if body.about_the_sun and (centre or "sun") != "sun":
            if (body.name or "").strip().lower() == centre:
                raise at_the_centre(f"{key}.body", body.name, centre)
            raise InputError(
                f"{key}.body: its ephemeris is about the Sun, but the centre is {centre!r}. Use a SPICE kernel."
            )
        if body.about_the_sun or (body.kernel and body.planet is None):
            centre, frame = centre or "sun", frame or (None if body.own_frame else "ECLIPJ2000")
    frame = frame or next((body.own_frame for body in bodies.values() if body.own_frame), None)
    if any(body.is_in_kernel for body in bodies.values()):
        frame = frame or "ECLIPJ2000"
    mu = dynamics.mu * size.mu if dynamics.mu and size else None
    centre = centre or implied_centre((body.planet for body in bodies.values()), mu)
    if document.spacecraft and document.spacecraft.solar and (centre or "sun") != "sun":
        raise InputError(f"spacecraft.solar: needs the Sun at the centre, not {centre!r}. Give a constant thrust.")
    return Anchor(epoch and epoch[0], centre, frame)


def _check_times(mission: Mission, document: Document) -> None:
    """Refuse times that cannot be kept, and windows in which a body cannot be met."""
    spans = [transfer.tof for transfer in mission.transfers] + [stop.stay for stop in mission.stops if stop.stay]
    (shortest, longest), unit = np.sum(spans, axis=0), mission.scales.duration
    if shortest > mission.total_time[1] * (1 + 1e-12) or longest < mission.total_time[0] * (1 - 1e-12):
        raise InputError(
            f"transfer.tof: the legs and stays take from {shortest * unit:g} to {longest * unit:g} "
            f"{mission.scales.label('duration')} in all. Make the two agree."
        )
    stops = zip(document.stops.items(), mission.stops, reachable_windows(mission), strict=True)
    for (key, table), stop, (earliest, latest) in stops:
        if earliest > latest + 1e-9:
            raise InputError(
                f"{key}: its window cannot be reached with these flight times. Widen the window or the tof."
            )
        if not isinstance(stop.place, Moving) or mission.epoch is None or stop.place.phase is not None:
            continue
        times = [earliest, latest, *np.linspace(earliest, latest, 9)[1:-1].tolist()]
        if table.body and sits_at_centre(stop.place.ephemeris, times, mission.scales.shown, mission.centre):
            raise at_the_centre(f"{key}.body", table.body.name, mission.centre)
        for time in times:
            date = mission.epoch + time * mission.scales.shown.time / DAY_S
            try:
                state = stop.place.ephemeris.at(time)[0]
                if not np.isfinite(state).all():
                    raise ValueError("its state is not finite")
            except Exception as error:
                raise not_covered(f"{key}.body", stop.place.ephemeris, date, error) from None
            if stop.place.ephemeris.model.longitude is None:
                check_cartesian(f"{key}.body", state, mission.dynamics.model)
