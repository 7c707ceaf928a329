"""The bounds on each leg's flight time, from its own ``tof``, the whole flight's, or the windows of the stops."""

import math

from ..arrays import Bounds
from ..dynamics.scales import Scales
from ..errors import InputError
from ..transcription.mission import ANY_TIME, Transfer
from .schema import Document
from .stops import window_of

# Of the whole flight, the least that a leg with no bounds of its own may take, shared among the legs.
_SHORTEST_LEGS = 0.1
# A leg needs some time to steer in: at least this share of what its longest flight leaves beside the forced coasts.
_LEAST_STEERED = 1e-3


def transfers_of(document: Document, epoch: float | None, time_unit: float) -> tuple[tuple[Transfer, ...], Bounds]:
    """The legs, and the bounds on their total where that needs a constraint, in multiples of ``time_unit``."""
    total, legs, stops = document.transfer.tof, document.legs, list(document.stops.values())
    if len(legs) == 1 and legs[0].tof and total:
        raise InputError("leg[1].tof: with one leg this repeats transfer.tof. Remove one.")
    transfers = []
    for index, leg in enumerate(legs):
        before, after = stops[index].coasts[1], stops[index + 1].coasts[0]
        coasting = before + after
        least, most = leg.tof or total or _between_windows(document, epoch, index)
        if leg.tof is None and total is not None and len(legs) > 1:
            least = min(coasting + _SHORTEST_LEGS * least / len(legs), most)
        if coasting >= most:
            raise _filled_by_coasts(document, index)
        if least <= coasting:
            least = coasting + _LEAST_STEERED * (most - coasting)
        transfers.append(Transfer((least / time_unit, most / time_unit), (before / time_unit, after / time_unit)))
    if total is None or len(legs) == 1:
        return tuple(transfers), ANY_TIME
    return tuple(transfers), (total[0] / time_unit, total[1] / time_unit)


def _between_windows(document: Document, epoch: float | None, leg: int) -> Bounds:
    """What the stops' windows leave to a leg, in the problem's own numbers."""
    own_numbers = Scales(size=document.units.size if document.units else None)
    tables = list(document.stops.values())
    windows = [window_of(key, table, epoch, own_numbers) for key, table in document.stops.items()]
    earliest_start = max(first for first, _ in windows[: leg + 1])
    latest_end = min(last for _, last in windows[leg + 1 :])
    if latest_end == math.inf:
        each = ", or a tof for each leg" if len(document.legs) > 1 else ""
        raise InputError(f"transfer.tof: is missing. Add it{each}; or give the arrival a window, with epoch or time.")
    if latest_end <= earliest_start:
        key = list(document.stops)[leg + 1]
        raise InputError(f"{key}: its window, or a later one, ends before this leg can begin. Put the dates in order.")
    longest_stay = (getattr(tables[leg], "stay", None) or (0.0, 0.0))[1]
    latest_start = windows[leg][1] + longest_stay
    return max(windows[leg + 1][0] - latest_start, 0.0), latest_end - earliest_start


def _filled_by_coasts(document: Document, index: int) -> InputError:
    if document.legs[index].tof is None and document.transfer.tof is None:
        key = list(document.stops)[index + 1]
        return InputError(f"{key}: the forced coasts fill all the time up to its window. Shorten them, or move that.")
    key = f"leg[{index + 1}]" if document.legs[index].tof else "transfer"
    return InputError(f"{key}.tof: the forced coasts fill the longest flight. Shorten them, or raise the tof.")
