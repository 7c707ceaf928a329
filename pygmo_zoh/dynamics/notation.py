"""From a formula as people type it to Python's syntax tree."""

import ast
import functools
import re
import warnings

# Minus signs and invisible marks, as word processors and web pages leave them.
TYPOGRAPHY = str.maketrans("\u2212\u2013\u2011", "---", "\u200b\u200e\u2060\ufeff")
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_SIGNS = str.maketrans("\u00d7\u00b7\u22c5\u2217\u00f7\u2215", "****//")
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])(\d++\.?\d*+|\.\d++)[dD](?=[-+]?\d)")
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
# Python's, Fortran's and MATLAB's.
_CONTINUATIONS = ("\\", "&", "...")


@functools.lru_cache(maxsize=512)
def statements(text: str) -> list[ast.stmt]:
    """Raises SyntaxError, or RecursionError or MemoryError if the text is nested too deeply."""
    text = _FORTRAN_EXPONENT.sub(r"\1e", text.translate(TYPOGRAPHY).translate(_SIGNS))
    text = _RAISED.sub(lambda power: f"^({power[0].translate(SUPERSCRIPTS)})", text)
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(_joined(text.replace("^", "**"))).body


def _joined(text: str) -> str:
    """Without comments, and with lines run together where that is their only meaning."""
    pieces: list[str] = []
    unfinished = in_result = False
    for typed in text.splitlines():
        line = " ".join(typed.partition("#")[0].split())
        mark = next((mark for mark in _CONTINUATIONS if line.endswith(mark)), "")
        if not (line := line.removesuffix(mark).removeprefix("&" if unfinished else "").strip()):
            continue
        # After a definition, a line that starts with a sign may go on with it or begin the result.
        continues = unfinished or line[0] in "*/" or (line[0] in "+-" and in_result)
        in_result = "=" not in line and (in_result if continues else not pieces or line[0] not in "+-")
        pieces += [" " if continues else "\n", line]
        unfinished = bool(mark) or line[-1] in "+-*/="
    return "".join(pieces).strip()
