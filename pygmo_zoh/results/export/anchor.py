"""What ties a trajectory to the sky: a date, a centre and a frame."""

import numbers
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...definition.physics import Anchor
from ...definition.schema import DynamicsTable
from ...dynamics.models import RestrictedThreeBody
from ...dynamics.scales import DAY_S
from ...errors import InputError
from ...sky.centres import CENTRES
from ...sky.dates import iso_date, read_date
from ...sky.naif import standard_name
from ...transcription.mission import Mission


def anchor_of(mission: Mission, epoch: Any, centre: Any, frame: Any) -> Anchor:
    """The problem's own, completed by the caller's."""
    if epoch is not None and mission.scales.size is None:
        raise InputError("epoch: a date needs a problem with units. Add them to the problem, or leave epoch out.")
    if isinstance(mission.dynamics.model, RestrictedThreeBody):
        if centre is not None or frame is not None:
            raise InputError("cr3bp has its own rotating frame about the barycentre. Leave centre and frame out.")
        return Anchor(_epoch(mission, epoch), "barycentre", "rotating")
    if not mission.dynamics.model.spatial and (centre is not None or frame is not None):
        raise InputError("This problem's states are not in space. Leave centre and frame out.")
    return Anchor(
        _epoch(mission, epoch),
        _centre(mission, centre),
        _completed("frame", mission.frame, frame, "ECLIPJ2000 or J2000"),
    )


def full_anchor_of(mission: Mission, product: str, epoch: Any, centre: Any, frame: Any) -> tuple[float, str, str]:
    """The epoch, the centre and the frame, for a product that needs all three."""
    for unfit, reason in (
        (not mission.dynamics.model.spatial, "positions in space, and this problem's states are its own. Export"),
        (
            isinstance(mission.dynamics.model, RestrictedThreeBody),
            "an inertial frame, and cr3bp's rotates with idealised primaries. Export",
        ),
        (mission.scales.size is None, "km and seconds, and this problem has no units. Add them to it, or export"),
    ):
        if unfit:
            raise InputError(f"{product} needs {reason} CSV instead.")
    anchor = anchor_of(mission, epoch, centre, frame)
    if anchor.epoch is None or anchor.centre is None or anchor.frame is None:
        mends = {
            "epoch": "epoch (such as 2031-05-17; departure.epoch in the problem)",
            "centre": "centre (such as sun or earth; dynamics.centre)",
            "frame": "frame (ECLIPJ2000 or J2000; dynamics.frame)",
        }
        missing = ", ".join(mend for key, mend in mends.items() if getattr(anchor, key) is None)
        raise InputError(f"{product} needs what this problem does not say: {missing}. Give each as an option.")
    return anchor.epoch, anchor.centre, anchor.frame


def _epoch(mission: Mission, given: Any) -> float | None:
    if given is None:
        return mission.epoch
    try:
        epoch = read_date(given)
    except ValueError as error:
        raise InputError(f"epoch: {error}") from None
    if mission.epoch is not None and abs(epoch - mission.epoch) * DAY_S > 1e-3:
        raise _contradiction("epoch", iso_date(mission.epoch), given)
    return epoch if mission.epoch is None else mission.epoch


def _centre(mission: Mission, given: Any) -> str | None:
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        given = str(given)
    centre = _completed("centre", mission.centre, given, "a body's name of at most 40 characters")
    name = _heaviest_of(centre) if centre and mission.centre is None else centre
    mu, known = mission.scales.shown.mu, CENTRES.get(name or "")
    if known and mission.scales.size and mission.dynamics.model.keplerian and not known.has(mu):
        raise InputError(
            f"centre: {centre!r} has mu {known.mu_km3_s2:.5g} km^3/s^2, but the problem's is {mu:.5g}. "
            "Name its central body."
        )
    return centre


def _heaviest_of(centre: str) -> str:
    """The body that an option names, perhaps by its number; for a barycentre, the Sun or the planet that rules it."""
    name = standard_name(centre).lower()
    return "sun" if name == "solar system barycenter" else name.removesuffix(" barycenter")


def _completed(key: str, own: str | None, given: Any, valid: str) -> str | None:
    """What is given is read as the same key of a problem file is."""
    if given is None:
        return own
    try:
        value = TypeAdapter(DynamicsTable.model_fields[key].rebuild_annotation()).validate_python(given)
    except ValidationError:
        value = None
    if not value:
        raise InputError(f"{key} must be {valid}; got {given!r}.")
    if own is None or own == value:
        return value
    if key == "centre" and standard_name(own) == standard_name(value):
        return own
    raise _contradiction(key, own, given)


def _contradiction(key: str, own: Any, given: Any) -> InputError:
    return InputError(f"{key}: the problem's is {own!r}, not {given!r}. Leave it out: it only supplies a missing one.")
