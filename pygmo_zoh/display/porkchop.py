"""The picture of a porkchop chart."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from .plots import axes_for
from .style import ALARM, plain
from .text import with_unit

_UNSOLVED, _LEVELS = "#BBBBBB", 12
_MJD2000_ORIGIN = np.datetime64("2000-01-01")
# The years 100 to 9900, in MJD2000: matplotlib has no dates far beyond them.
_CALENDAR = (-693_960, 2_885_415)


@dataclass(frozen=True)
class Sheet:
    """``values`` has a row for each departure, and is NaN where a cell is not solved. Dates are MJD2000."""

    title: str
    departures: Array
    has_dates: bool
    tofs: Array
    time_unit: str
    values: Array
    label: str
    unsolved: Mask
    best: tuple[int, int] | None
    best_label: str


def draw_porkchop(sheet: Sheet, ax: Any) -> Any:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    own = axes_for("porkchop", ax)
    across, keys = _lay_departures(own, sheet), []
    own.set_ylabel(with_unit("flight time", sheet.time_unit))
    unsolved = np.ma.masked_equal(sheet.unsolved.T.astype(float), 0)
    own.pcolormesh(across, sheet.tofs, unsolved, shading="nearest", cmap=ListedColormap([_UNSOLVED]))
    if sheet.best is not None:
        _draw_values(own, across, sheet)
        star = {"marker": "*", "markersize": 16, "color": ALARM, "markeredgecolor": "white", "linestyle": ""}
        keys += own.plot(
            across[sheet.best[0]], sheet.tofs[sheet.best[1]], label=sheet.best_label, clip_on=False, **star
        )
    if (np.isnan(sheet.values) & ~sheet.unsolved).any():
        keys.append(Patch(facecolor="white", edgecolor="black", linewidth=0.5, label="infeasible"))
    if sheet.unsolved.any():
        keys.append(Patch(facecolor=_UNSOLVED, label="unsolved"))
    if ax is None:
        own.set_title(plain(sheet.title))
        own.figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return own


def _lay_departures(ax: Any, sheet: Sheet) -> Array:
    """Label the axis, and return the departures in its coordinates."""
    from matplotlib import dates

    if not (sheet.has_dates and _CALENDAR[0] < sheet.departures[0] and sheet.departures[-1] < _CALENDAR[1]):
        ax.set_xlabel(with_unit("departure", "MJD2000" if sheet.has_dates else sheet.time_unit))
        return sheet.departures
    locator = dates.AutoDateLocator(minticks=4, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.AutoDateFormatter(locator))
    ax.tick_params(axis="x", labelrotation=30)
    ax.set_xlabel("departure [TDB]")
    return sheet.departures + dates.date2num(_MJD2000_ORIGIN)


def _draw_values(ax: Any, across: Array, sheet: Sheet) -> None:
    """Each cell is coloured under the contours, which would leave out one that has no solved neighbours."""
    from matplotlib import colormaps
    from matplotlib.colors import BoundaryNorm
    from matplotlib.ticker import MaxNLocator

    values, colours = np.ma.masked_invalid(sheet.values.T), colormaps["viridis"]
    least, most = values.min(), values.max()
    # A figure that is the same everywhere has no contours, only rounding.
    blur = 1e-6 * max(abs(least), abs(most)) or 1.0
    is_flat = most - least < blur
    levels = [least - blur, most + blur] if is_flat else MaxNLocator(_LEVELS).tick_values(least, most)
    style = {"cmap": colours, "norm": BoundaryNorm(levels, colours.N, clip=True)}
    cells = ax.pcolormesh(across, sheet.tofs, values, shading="nearest", **style)
    if not is_flat:
        ax.contourf(across, sheet.tofs, values, levels, **style)
        lines = ax.contour(across, sheet.tofs, values, levels, colors="black", linewidths=0.4, linestyles="solid")
        ax.clabel(lines, fontsize=7, fmt="%g")
    ax.figure.colorbar(cells, ax=ax, label=sheet.label, ticks=[least] if is_flat else levels, format="%g")
