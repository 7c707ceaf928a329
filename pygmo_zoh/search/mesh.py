"""A finer grid for a solved leg: nodes at the switches, and more where the control turns."""

import numpy as np

from ..arrays import Array, Indices
from ..dynamics.propulsion import Engine, Propulsion

# Throttles this close to a bound count as on it.
_SATURATED = 1e-3
# Segments shorter than this share of the leg are dropped.
_VANISHED = 1e-7
_FEW_MORE = 1.05


def finer_mesh(
    propulsion: Propulsion, durations: Array, controls: Array, longest: float, most: int
) -> tuple[Array, Array]:
    """New durations and controls: about twice as many powered segments, but few more than ``most`` in all.

    Coasts are joined up to a duration of ``longest``. They stay cut that fine so that a burn can appear in one.
    """
    alive = durations > _VANISHED * durations.sum()
    durations, controls = durations[alive], controls[alive]
    aim = controls[:, 1:] if isinstance(propulsion, Engine) else propulsion.inputs(controls)
    turns = _turning(durations, aim)
    powered = np.ones(len(durations), dtype=bool)
    if isinstance(propulsion, Engine):
        durations, source, throttles = _bang_bang(durations, controls[:, 0], longest)
        controls, turns, powered = controls[source], turns[source], throttles > 0
        controls[:, 0] = throttles
    # Holding a control that turns at rate w loses about w^2 h^3, which is least when w^(2/3) h is the same for all.
    need = powered * durations * (turns ** (2 / 3) + 0.2 * np.mean(turns ** (2 / 3)) + 1e-300)
    wanted = min(2 * powered.sum() + 4, most - (~powered).sum())
    shares = wanted * need / max(need.sum(), 1e-300)
    pieces = np.maximum(np.rint(shares), 1).astype(int)
    if pieces.sum() > _FEW_MORE * most:
        pieces = np.maximum(shares.astype(int), 1)
    return (durations / pieces).repeat(pieces), controls.repeat(pieces, axis=0)


def _turning(durations: Array, aim: Array) -> Array:
    """How fast the aim changes in each segment."""
    if len(durations) == 1:
        return np.ones(1)
    between = np.linalg.norm(np.diff(aim, axis=0), axis=1) / (0.5 * (durations[1:] + durations[:-1]))
    return 0.5 * (np.r_[between[0], between] + np.r_[between, between[-1]])


def _bang_bang(durations: Array, throttles: Array, longest: float) -> tuple[Array, Indices, Array]:
    """Cut each part-throttle segment into a burn and coasts, with the burn towards its burning neighbours.

    Returns each new segment's duration, the old segment it lies in, and its throttle.
    """
    throttles = np.where(throttles < 1e-9, 0.0, throttles)
    beside = np.r_[throttles[0] > 0, throttles, throttles[-1] > 0] if len(throttles) > 1 else np.r_[0, throttles, 0]
    pieces: list[list[float]] = []
    for index, (duration, throttle) in enumerate(zip(durations.tolist(), throttles.tolist(), strict=True)):
        before, after = beside[index], beside[index + 2]
        burn, coast = throttle * duration, (1 - throttle) * duration
        if throttle == 0 or throttle > 1 - _SATURATED:
            parts = [(duration, throttle)]
        elif max(before, after) == 0:
            parts = [(coast / 2, 0.0), (burn, 1.0), (coast / 2, 0.0)]
        elif min(before, after) > 1 - _SATURATED and 0 < index < len(throttles) - 1:
            parts = [(burn / 2, 1.0), (coast, 0.0), (burn / 2, 1.0)]
        else:
            parts = [(burn, 1.0), (coast, 0.0)] if before >= after else [(coast, 0.0), (burn, 1.0)]
        for length, level in parts:
            if pieces and level == pieces[-1][2] == 0 and pieces[-1][0] + length <= longest:
                pieces[-1][0] += length
            else:
                pieces.append([length, index, level])
    lengths, source, levels = np.transpose(pieces)
    return lengths, source.astype(int), levels
