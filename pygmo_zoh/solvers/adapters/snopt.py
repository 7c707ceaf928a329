"""SNOPT 7, through pygmo's plugin and the user's own licensed library."""

import functools
import json
import numbers
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from ...errors import InputError, check_integer, check_number
from .general import with_options
from .missing import import_solver
from .trial import reason, tiny_population

# The paper's settings.
_DEFAULTS = {"Major feasibility tolerance": 1e-10, "Major optimality tolerance": 1e-10, "Major iterations limit": 2000}
_REFUSED = 3
_PATIENCE_S = 60
_TRIAL = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import _trial; _trial(sys.argv[2])"


def snopt7(options: dict[str, Any]) -> Any:
    import_solver("snopt7")
    options = dict(options)
    library, minor = options.pop("library", None), options.pop("minor_version", None)
    if library is None or minor is None:
        raise InputError(
            "snopt7 needs the options library (the path of libsnopt7_c) and minor_version (7 for SNOPT 7.7)."
        )
    path, minor = library_path(library), check_integer("minor_version", minor, 2, 7)
    settings = _DEFAULTS | dict(_setting(name, value) for name, value in options.items())
    _check(path, minor, json.dumps(settings))
    return _algorithm(path, minor, settings)


def library_path(library: Any) -> str:
    """Absolute, with ``~`` and ``$VARIABLE`` read as a shell reads them, unless a file has that very name."""
    wanted = "library must be the path of SNOPT's C library, libsnopt7_c"
    if not isinstance(library, str | os.PathLike):
        raise InputError(f"{wanted}; {library!r} is not a file.")
    given = os.fsdecode(library)
    expanded = os.path.expanduser(os.path.expandvars(given))
    if path := next(filter(os.path.isfile, (os.path.expanduser(given), expanded)), None):
        return str(Path(path).absolute())
    if unset := [name for name in re.findall(r"\$\{?(\w+)", given) if name not in os.environ]:
        raise InputError(
            f"{wanted}; {given!r} uses ${unset[0]}, which is not set. Export it, or write the path in full."
        )
    raise InputError(f"{wanted}; {given!r}{f', which is {expanded!r},' if expanded != given else ''} is not a file.")


def _setting(name: str, value: Any) -> tuple[str, float]:
    """In one spelling, so that it replaces a default: SNOPT itself ignores case."""
    number, name = check_number(f"SNOPT's option {name!r}", value, -1e300), name.replace("_", " ").capitalize()
    whole = isinstance(_DEFAULTS.get(name, value), numbers.Integral) and number.is_integer() and abs(number) < 2**31
    return name, int(number) if whole else number


def _algorithm(path: str, minor: int, settings: dict[str, Any]) -> Any:
    return with_options(import_solver("snopt7").snopt7(False, path, minor), settings)


@functools.cache
def _check(path: str, minor: int, settings: str) -> None:
    """In another process, because the wrong version crashes: 7.7 changed a struct that the plugin fills in."""
    status, said = _run_trial(path, minor, settings)
    if status == _REFUSED:
        raise InputError(f"snopt7 cannot run with this library and these options: {said}.")
    if status != 0:
        other = 6 if minor == 7 else 7
        works = _run_trial(path, other, settings)[0] in (0, _REFUSED)
        mend = f"It runs with minor_version={other}" if works else "Check that it is libsnopt7_c, and its licence"
        raise InputError(f"{path} crashes or hangs on a trial problem with minor_version={minor}. {mend}.")


def _run_trial(path: str, minor: int, settings: str) -> tuple[int | None, str]:
    search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])
    command = [sys.executable, "-c", _TRIAL, search_path, json.dumps([path, minor, json.loads(settings)])]
    # A crash may leave a core file, and Fortran its own.
    with tempfile.TemporaryDirectory() as folder:
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=_PATIENCE_S
            )
        except subprocess.TimeoutExpired:
            return None, ""
    return done.returncode, done.stderr.strip().rpartition("\n")[2]


def _trial(arguments: str) -> None:
    try:
        _algorithm(*json.loads(arguments)).evolve(tiny_population())
    except ValueError as error:
        print(reason(error), file=sys.stderr)
        sys.exit(_REFUSED)
