"""``pygmo-zoh doctor``: what is installed, what is wrong with it, and the mend."""

import argparse
import os
import platform
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import heyoka as hy
import pygmo as pg

from .. import pykep_bridge
from ..errors import abridged
from ..native.cache import cache_folder, damaged_files
from ..native.heyoka_cache import find_damage, heyoka_cache_folder, without_heyoka_cache
from ..propagation.compiled import lanes
from ..propagation.trial import REINSTALL
from ..solvers.adapters.missing import FULL_PYGMO, OPTIONAL_SOLVERS, snopt_plugin_clash
from ..version import __version__
from .output import add_json_flag, print_json
from .trials import PASSED, printed_at_start, run_trials

Report = dict[str, Any]

_REQUIRED = ("pygmo", "heyoka", "pykep", "numba", "llvmlite", "numpy", "scipy")
# What each optional part needs installed, and how to get it.
_OPTIONAL = OPTIONAL_SOLVERS | {
    "dask": ("distributed", "To run on a cluster: pip install 'dask[distributed]'"),
}
_NETWORK_FILE_SYSTEMS = re.compile(
    r"nfs\d?|cifs|smb\w*|lustre|gpfs|beegfs|ceph|afs|panfs|fuse\.(sshfs|glusterfs|ceph.*)"
)
_MOVE_CACHE = "Set {} to a writable folder on a local disk."


def register(commands: Any) -> None:
    parser = commands.add_parser("doctor", help="check the installation and say how to mend it")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    versions = {"python": platform.python_version(), "pygmo_zoh": __version__}
    # The doctor only looks: a compile with the cache on would mend it.
    with without_heyoka_cache():
        vector_width = {"cpu": hy.recommended_simd_size(), "lanes": lanes()}
    report: Report = {
        "versions": versions | {name: _version(name) for name in _REQUIRED},
        "solvers": {name: hasattr(pg, name) for name in ("ipopt", "nlopt")},
        "optional": {name: _version(package) for name, (package, _) in _OPTIONAL.items()},
        "vector_width": vector_width,
        "trials": run_trials(),
        "compile_cache": _cache(heyoka_cache_folder(), _heyoka_damage(), enabled=hy.llvm_state.get_diskcache_enabled()),
        "kernel_cache": _cache(cache_folder(), ", ".join(file.name for file in damaged_files()) or None),
        "pykep": _pykep(),
    }
    findings = {"faults": list(_faults(report)), "notes": list(_notes(report))}
    if options.json:
        listed = {kind: [{"what": what, "mend": mend} for what, mend in found] for kind, found in findings.items()}
        print_json(report | listed)
        return 0
    for section, entries in report.items():
        print(section.replace("_", " "))
        for key, value in entries.items():
            shown = ("yes" if value else "no") if isinstance(value, bool) else "none" if value is None else value
            print(f"  {key.replace('_', ' ') if section != 'versions' else key:21}{shown}")
    for kind, found in reversed(findings.items()):
        print(f"\n{kind}" if found else f"\nno {kind}")
        for what, mend in found:
            print(f"  {what}\n    {mend}")
    return 0


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _unmet_requirements() -> Iterator[tuple[str, str]]:
    """Each installed dependency whose version is outside the range that pygmo_zoh declares, and that range."""
    from packaging.requirements import Requirement

    declared = metadata.requires("pygmo_zoh") if _version("pygmo_zoh") else None
    for requirement in map(Requirement, declared or []):
        version = _version(requirement.name)
        is_extra = requirement.marker is not None
        if version and not is_extra and not requirement.specifier.contains(version, prereleases=True):
            yield f"{requirement.name} {version}", str(requirement)


def _heyoka_damage() -> str | None:
    damage = find_damage()
    if damage.entries:
        return f"the code of {len(damage.entries)} of its entries has changed"
    return damage.database or None


def _cache(path: Path, damage: str | None, **settings: bool) -> Report:
    path = path.resolve()
    nearest = next(folder for folder in (path, *path.parents) if os.path.exists(folder))
    files = [Path(folder, name) for folder, _, names in os.walk(path) for name in names]
    mounts = Path("/proc/self/mounts")
    kind = file_system(path, mounts.read_text(errors="replace")) if mounts.exists() else None
    return {
        "path": str(path),
        **settings,
        "size_bytes": sum(file.stat().st_size for file in files if os.path.isfile(file)),
        "writable": os.path.isdir(nearest) and all(os.access(entry, os.W_OK) for entry in (nearest, *files)),
        "damage": damage,
        "file_system": kind,
        "network": None if kind is None else is_network(kind),
    }


def file_system(path: Path, mounts: str) -> str | None:
    """The type of the deepest mount that holds the path, from a table in fstab's format. Later rows hide earlier."""
    kinds = {Path(row[1].replace(r"\040", " ")): row[2] for row in map(str.split, mounts.splitlines()) if len(row) > 2}
    return next((kinds[folder] for folder in (path, *path.parents) if folder in kinds), None)


def is_network(kind: str) -> bool:
    return _NETWORK_FILE_SYSTEMS.fullmatch(kind) is not None


def _pykep() -> Report:
    found, failure = pykep_bridge.state(), None
    try:
        pykep_bridge.import_pykep()
    except Exception as error:  # Whatever it is, it is the finding.
        failure = f"{type(error).__name__}: {error}"
    return {
        "path": found.folder and str(found.folder),
        "own_libheyoka": found.clashes,
        "lacks_tops_data": found.lacks_tops,
        "lacks_de440s": found.lacks_de440s,
        "bridged": found.bridged,
        "import_error": failure,
    }


def _faults(report: Report) -> Iterator[tuple[str, str]]:
    """What stops or endangers work."""
    for name, present in report["solvers"].items():
        if not present:
            yield f"pygmo has no {name}.", FULL_PYGMO
    if clash := snopt_plugin_clash():
        yield clash
    for installed, wanted in _unmet_requirements():
        yield f"{installed} is outside the versions that pygmo_zoh is tested with.", f"pip install '{wanted}'"
    if (failure := report["trials"]["heyoka_code"]) != PASSED:
        yield f"heyoka's compiled code failed its trial, so nothing can be propagated ({failure}).", REINSTALL
    if (failure := report["trials"]["kernel_compiler"]) != PASSED:
        yield f"The kernel compiler failed its trial ({failure}).", REINSTALL
    yield from _cache_faults(report)
    if failure := report["pykep"]["import_error"]:
        yield f"pykep cannot be imported, so there are no planets ({failure}).", "pip install --force-reinstall pykep"


def _cache_faults(report: Report) -> Iterator[tuple[str, str]]:
    for name, pattern in ("compile_cache", "cache.db*"), ("kernel_cache", "*.code"):
        cache = report[name]
        own_files = Path(cache["path"], pattern)
        if cache["damage"]:
            yield (
                f"The {name.replace('_', ' ')} is damaged: {cache['damage']}.",
                f"A run that needs that code compiles it again by itself. To clear it now, delete {own_files}.",
            )
    cache, mend = report["compile_cache"], _MOVE_CACHE.format("HEYOKA_CACHE_DIR")
    if not cache["writable"]:
        yield "The compile cache cannot be written, so every process compiles anew.", mend
    if cache["network"]:
        yield "The compile cache is on a network file system, where its locks are not safe.", mend
    if not report["kernel_cache"]["writable"]:
        mend = _MOVE_CACHE.format("NUMBA_CACHE_DIR")
        yield "The kernel cache cannot be written, so every process compiles what it lacks.", mend


def _notes(report: Report) -> Iterator[tuple[str, str]]:
    """What limits work."""
    if printed := printed_at_start():
        yield (
            f"Python prints {abridged(printed, 80)!r} as it starts, which can get into the output of --json.",
            "Have the sitecustomize, usercustomize or .pth file that prints it write to standard error.",
        )
    pykep = report["pykep"]
    if pykep["own_libheyoka"]:
        yield (
            "pykep bundles its own libheyoka: import pygmo_zoh before it. pykep.ta and pykep.leg.zoh are refused.",
            f"{pykep_bridge.LEG_MEND}. {pykep_bridge.OTHER_BUILDS}.",
        )
    if pykep["lacks_tops_data"]:
        yield "pykep lacks the data of its TOPS problems.", f"{pykep_bridge.TOPS_MEND}."
    if pykep["lacks_de440s"]:
        yield "pykep lacks de440s.bsp.", "Get the kernel from NAIF and load it with pykep.utils.load_spice_kernels."
    for name, (_, mend) in _OPTIONAL.items():
        if report["optional"][name] is None:
            yield f"{name} is not installed. It is optional.", mend
