"""A function of heyoka's that is wanted only once or twice."""

from collections.abc import Iterable
from typing import Any

import heyoka as hy

from ..arrays import Term
from .heyoka_cache import prepare_heyoka_cache


def quick_function(outputs: Iterable[Term], arguments: Iterable[Term], compact: bool = True) -> Any:
    """A ``cfunc`` that is not optimised, which would take minutes for a long formula."""
    prepare_heyoka_cache()
    return hy.cfunc(list(outputs), list(arguments), compact_mode=compact, opt_level=0)
