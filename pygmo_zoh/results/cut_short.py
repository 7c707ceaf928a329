"""What to tell the user of an optimisation that ended before it was done."""

import warnings

from .effort import Effort

_OUT_OF_TIME = (
    "the budget ran out before the optimisation had converged, so a better trajectory may exist. "
    "Give a larger budget, or none."
)
_INTERRUPTED = (
    "Ctrl-C or a stop signal cut the optimisation short, so a better trajectory may exist. "
    "Run it again, and let it finish."
)


def cut_short_cautions(effort: Effort) -> list[str]:
    """A caution, with its remedy, for each reason why the work was cut short. There is none if it ran its course."""
    cautions = []
    if effort.out_of_time:
        cautions.append(_OUT_OF_TIME)
    if effort.interrupted:
        cautions.append(_INTERRUPTED)
    if effort.worker_failure:
        cautions.append(
            f"the loss of workers cut the search short, so a better trajectory may exist. {effort.worker_failure}"
        )
    return cautions


def warn_if_cut_short(effort: Effort) -> None:
    """For a public function that returns an empty list, and so has no solution to carry the cautions."""
    for caution in cut_short_cautions(effort):
        warnings.warn(f"Nothing feasible was found, but {caution}", RuntimeWarning, stacklevel=3)
