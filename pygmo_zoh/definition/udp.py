"""The UDP that users hold: a transcription that remembers the problem it was made from."""

import dataclasses
from typing import Any

import pygmo as pg

from ..errors import InputError
from ..transcription.program import FEASIBILITY_TOLERANCE
from ..transcription.udp import Transcription
from .options import check_settings
from .scaling import build_mission
from .schema import Document

DEFAULT_NSEG = 40


class UDP(Transcription):
    """A pygmo user-defined problem. Get one from :func:`load` or :func:`define`.

    It holds a description and no integrator, so copies and pickles are cheap and compile nothing.
    """

    def __init__(self, name: str, document: Document, options: dict[str, Any]) -> None:
        self._name, self._document = name, document
        mission = build_mission(document)
        if options.get("nseg") is None:
            options = options | {"nseg": [leg.nseg or document.transfer.nseg or DEFAULT_NSEG for leg in document.legs]}
        self._settings = check_settings(options, len(mission.transfers))
        super().__init__(mission, self._settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), recipe_of(self)

    def __repr__(self) -> str:
        return f"<UDP {self._name}, nseg={self.nseg}, cut={self.cut}, time_encoding={self.time_encoding!r}>"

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
        return UDP(self._name, self._document, dataclasses.asdict(self._settings) | options)

    def get_name(self) -> str:
        """The catalogue name, or the file's."""
        return self._name

    def get_extra_info(self) -> str:
        """The description, its source and the transcription's options."""
        lines = [self._document.description, self._document.source and f"Source: {self._document.source}"]
        lines += [f"Model: {self._document.dynamics.model}"]
        lines += [f"{name}: {value}" for name, value in dataclasses.asdict(self._settings).items()]
        return "".join(f"\t{line}\n" for line in lines if line)


def recipe_of(udp: UDP) -> tuple[str, Document, dict[str, Any]]:
    """The arguments that build this UDP again."""
    return udp._name, udp._document, dataclasses.asdict(udp._settings)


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
