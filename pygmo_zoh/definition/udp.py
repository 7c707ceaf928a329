"""The UDP that users hold: a transcription that remembers the problem it was made from."""

import dataclasses
from typing import Any

import pygmo as pg
from numpy.typing import ArrayLike

from ..display.listing import describe_vector
from ..display.plots import Plotter
from ..errors import InputError, check_flag, check_integer
from ..printable import printable, printable_lines
from ..transcription.interface import Transcription, vector_for
from ..transcription.program import FEASIBILITY_TOLERANCE
from ..transcription.revolutions import default_nseg
from .options import check_settings
from .scaling import build_mission
from .schema import Document
from .workload import check_derivatives


class UDP(Transcription):
    """A pygmo user-defined problem. Get one from :func:`load` or :func:`define`.

    It holds a description and no integrator, so copies and pickles are cheap and compile nothing.
    """

    def __init__(self, name: str, document: Document, options: dict[str, Any]) -> None:
        self._name, self._document = name, document
        mission = build_mission(document)
        unsaid = options.get("nseg") is None and "time_encoding" not in options
        self._open_grid = unsaid and not any(table.nseg for table in (document.transfer, *document.legs))
        if options.get("nseg") is None:
            options = options | {
                "nseg": [
                    leg.nseg or document.transfer.nseg or default_nseg(mission, index)
                    for index, leg in enumerate(document.legs)
                ]
            }
        self._settings = check_settings(options, len(mission.transfers))
        check_derivatives(mission, self._settings.nseg)
        super().__init__(mission, self._settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), recipe_of(self), {"_open_grid": self._open_grid}

    def __repr__(self) -> str:
        name = printable(self._name)
        return f"<UDP {name}, nseg={self.nseg}, cut={self.cut}, time_encoding={self.time_encoding!r}>"

    @property
    def nseg(self) -> int:
        """The number of controlled segments, over all legs."""
        return sum(self._settings.nseg)

    @property
    def cut(self) -> float:
        """The share of a leg's segments that are flown forward."""
        return self._settings.cut

    @property
    def time_encoding(self) -> str:
        """The kind of time grid."""
        return self._settings.time_encoding

    @property
    def inequalities_for_tc(self) -> bool:
        """Whether the throttle constraints are inequalities."""
        return self._settings.inequalities_for_tc

    def replace(self, **options: Any) -> "UDP":
        """The same problem with other transcription options, as :func:`load` takes them."""
        udp = UDP(self._name, self._document, dataclasses.asdict(self._settings) | options)
        udp._open_grid = self._open_grid and not options.keys() & {"nseg", "time_encoding"}
        return udp

    def get_name(self) -> str:
        """The catalogue name, or the file's."""
        # pygmo and SQLite take only UTF-8, which a file's name need not be.
        return self._name.encode("utf-8", "backslashreplace").decode()

    def get_extra_info(self) -> str:
        """The description, its source and the transcription's options."""
        lines = [self._document.description, self._document.source and f"Source: {self._document.source}"]
        lines += [f"Model: {self._document.dynamics.model}"]
        lines += [f"{name}: {value}" for name, value in dataclasses.asdict(self._settings).items()]
        return "".join(f"\t{printable_lines(line)}\n" for line in lines if line)

    def pretty(self, x: ArrayLike) -> None:
        """Print a decision vector, converged or not: its violation, and each leg's mismatch and controls."""
        print(describe_vector(self._name, self._program, vector_for(self._program, x)))

    def plot(
        self,
        x: ArrayLike,
        ax: Any = None,
        N: int = 30,
        mark_segments: bool = True,
        mark_mismatch: bool = True,
        orbit_color: Any = None,
        **kwargs: Any,
    ) -> Any:
        """Draw a decision vector's trajectory, converged or not, and return the axes. The arguments are pykep's.

        Args:
            x: the decision vector.
            ax: matplotlib axes: 3D, or flat for the xy plane. The default is new 3D ones.
            N: the least number of points in a segment. More are added where the path bends.
            mark_segments: whether to mark the nodes.
            mark_mismatch: whether to join the two halves of each leg, if ``x`` is not feasible.
            orbit_color: of the stops' orbits.
            **kwargs: passed to ``scatter`` for the nodes' marks.
        """
        plotter = Plotter(self._name, self._program, vector_for(self._program, x), least=check_integer("N", N, 2, 1000))
        node_style = kwargs if check_flag("mark_segments", mark_segments) else None
        return plotter.plot_as_pykep(ax, check_flag("mark_mismatch", mark_mismatch), orbit_color, node_style)


def recipe_of(udp: UDP) -> tuple[str, Document, dict[str, Any]]:
    """The arguments that build this UDP again."""
    return udp._name, udp._document, dataclasses.asdict(udp._settings)


def with_document(udp: UDP, document: Document) -> UDP:
    """Another problem with the same legs, transcribed in the same way."""
    name, _, options = recipe_of(udp)
    other = UDP(name, document, options)
    other._open_grid = udp._open_grid
    return other


def has_open_grid(udp: UDP) -> bool:
    """Whether neither its document nor its options chose the grid."""
    return udp._open_grid


def check_udp(udp: Any) -> UDP:
    """The UDP itself, or the one inside a ``pygmo.problem``."""
    found = udp.extract(UDP) if isinstance(udp, pg.problem) else udp
    if not isinstance(found, UDP):
        got = udp.get_name() if isinstance(udp, pg.problem) else udp
        raise InputError(f"Expected a pygmo_zoh UDP; got {got!r}. Make one with pygmo_zoh.load(name_or_path).")
    return found


def problem(udp: Any) -> Any:
    """``pygmo.problem(udp)`` with ``c_tol`` set to 1e-7. With pygmo's default of 0, nothing counts as feasible."""
    wrapped = pg.problem(udp)
    wrapped.c_tol = FEASIBILITY_TOLERANCE
    return wrapped
