"""Lets pykep's PyPI wheel live in one process with heyoka's. No other module imports pykep.

That wheel has two faults. It bundles a libheyoka whose objects are laid out unlike those of heyoka's own, so
the two corrupt memory if they share a symbol or an object. And it lacks data that it reads on import.
Importing this module hooks pykep's import if, and only if, the installed files show one of the faults.
"""

import contextvars
import ctypes
import functools
import importlib
import importlib.util
import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

import numpy as np

from .errors import InputError

OTHER_BUILDS = (
    "A pykep that shares heyoka's library has no such limit, but pygmo_zoh is untested with conda-forge's builds, "
    "and their versions may be too old for it"
)
LEG_MEND = "Use pygmo_zoh.Leg with pygmo_zoh.model(...) or with heyoka integrators of your own"
TOPS_MEND = 'Load the TOPS problems with pygmo_zoh.load("tops/mee/P2") and the like'

# Called with one argument or none, these return heyoka expressions.
_SYMBOLIC_FORMS = ("ic2mee", "mee2ic", "fb_con")

_importing = contextvars.ContextVar("importing", default=False)


@dataclass(frozen=True)
class State:
    """What the installed files say of pykep."""

    folder: Path | None = None
    # Whether it brings a libheyoka other than heyoka's.
    clashes: bool = False
    lacks_tops: bool = False
    lacks_de440s: bool = False

    @property
    def bridged(self) -> bool:
        return self.clashes or self.lacks_tops


def import_pykep() -> Any:
    """The pykep module. The first call takes seconds."""
    return importlib.import_module("pykep")


def state() -> State:
    """Imports nothing."""
    folder = _folder("pykep")
    if folder is None:
        return State()
    # A wheel's libraries are named by their content, and the loader shares those of one name.
    theirs, ours = ({path.name for path in _bundled(package, "libheyoka")} for package in ("pykep", "heyoka"))
    gym = folder / "trajopt" / "gym"
    return State(
        folder,
        clashes=bool(theirs - ours),
        lacks_tops=(gym / "_tops.py").exists() and not any(gym.rglob("*.json")),
        lacks_de440s=not (folder / "data" / "de440s.bsp").exists(),
    )


def _folder(package: str) -> Path | None:
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # Something other than the package has been put in sys.modules.
        spec = PathFinder.find_spec(package)
    return Path(spec.origin).parent if spec and spec.origin else None


def _bundled(package: str, library: str) -> list[Path]:
    folder = _folder(package)
    return sorted(folder.parent.glob(f"{package}.libs/{library}*")) if folder else []


def _heyoka_is_global() -> bool:
    """Whether libraries loaded later will bind to libheyoka's symbols, of which this is one with a plain name."""
    return hasattr(ctypes.CDLL(None), "heyoka_taylor_cm_par_segment")


def _refuse(call: str, mend: str = LEG_MEND) -> NoReturn:
    raise InputError(
        f"{call} would pass a heyoka object between two builds of libheyoka (pykep's wheel bundles its own), "
        f"which corrupts memory. {mend}. {OTHER_BUILDS}."
    )


def _named_as(original: Any, stand_in: Any) -> Any:
    functools.update_wrapper(stand_in, original, updated=())
    stand_in.__qualname__ = stand_in.__name__  # pickle finds a function by this.
    return stand_in


def _refusing(name: str, original: Callable[..., Any]) -> Any:
    def stand_in(*arguments: Any, **options: Any) -> None:
        # pykep builds integrators as default arguments. They can only reach its leg, which is refused too.
        if not _importing.get():
            _refuse(f"pykep.ta.{name}")

    return _named_as(original, stand_in)


def _numeric_only(name: str, original: Callable[..., Any]) -> Any:
    def stand_in(*arguments: Any, **options: Any) -> Any:
        if len(arguments) + len(options) < 2:
            _refuse(f"The symbolic form of pykep.{name}", "Call it with numbers")
        return original(*arguments, **options)

    return _named_as(original, stand_in)


class _CoreLoader(ExtensionFileLoader):
    """Keeps pykep's native code apart from heyoka's, and shuts every door between them."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        import heyoka

        if _heyoka_is_global():
            raise ImportError(
                "heyoka was loaded with RTLD_GLOBAL, so this build of pykep would bind to it and corrupt memory. "
                "Restart Python and import pygmo_zoh and pykep before any call to sys.setdlopenflags."
            )
        # Each libheyoka registers a logger of the same name in the spdlog that they share, and the second fails.
        heyoka.set_logger_level_warning()
        for spdlog in _bundled("heyoka", "libspdlog"):
            ctypes.CDLL(str(spdlog))["_ZN6spdlog8drop_allEv"]()
        # pykep has just turned RTLD_GLOBAL on, which would offer its libheyoka's symbols to all.
        flags = sys.getdlopenflags()
        sys.setdlopenflags(flags & ~os.RTLD_GLOBAL)
        try:
            return super().create_module(spec)
        finally:
            sys.setdlopenflags(flags)

    def exec_module(self, module: Any) -> None:
        super().exec_module(module)
        for name, value in list(vars(module.ta_cxx).items()):
            if callable(value) and not name.startswith("_"):
                setattr(module.ta_cxx, name, _refusing(name, value))
        for name in _SYMBOLIC_FORMS:
            setattr(module, name, _numeric_only(name, getattr(module, name)))

        class zoh:
            def __new__(cls, *arguments: Any, **options: Any) -> Any:
                _refuse("pykep.leg.zoh")

        module._zoh_cpp = _named_as(module._zoh_cpp, zoh)
        module._kept_apart = True


class _PackageLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        token = _importing.set(True)
        try:
            with np.printoptions():  # pykep sets them for the whole process.
                super().exec_module(module)
        finally:
            _importing.reset(token)


class _PeriodicBodyLoader(SourceFileLoader):
    def exec_module(self, module: Any) -> None:
        super().exec_module(module)

        def stand_in(*arguments: Any, **options: Any) -> None:
            _refuse("pykep.udpla.cr3bp", "Write the body as a user-defined planet on a heyoka integrator of your own")

        module.cr3bp.__init__ = stand_in


class _GymLoader(SourceFileLoader):
    """The gym defines its other problems before it reads the TOPS data, so those survive."""

    def exec_module(self, module: Any) -> None:
        def missing(name: str) -> NoReturn:
            if name.startswith("tops_"):
                raise InputError(f"{module.__name__}.{name} needs data that pykep's wheel lacks. {TOPS_MEND}.")
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        try:
            super().exec_module(module)
        except FileNotFoundError as error:
            if not str(error.filename).endswith(".json"):
                raise
            module.__getattr__ = missing


class _Finder:
    def __init__(self, found: State) -> None:
        self._loaders: dict[str, Any] = {"pykep": _PackageLoader}
        if found.clashes:
            self._loaders |= {"pykep.core": _CoreLoader, "pykep.udpla._cr3bp": _PeriodicBodyLoader}
        if found.lacks_tops:
            self._loaders["pykep.trajopt.gym"] = _GymLoader

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name in self._loaders else None
        if spec:
            spec.loader = self._loaders[name](name, spec.origin)
        return spec


class _Heirloom:
    """Unpickling one imports this module."""


def _keep_pykep_alive() -> None:
    """If heyoka came first, destroying the integrators that pykep built on import would crash the exit."""
    for name, module in list(sys.modules.items()):
        if name.startswith("pykep."):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(list(getattr(module, "__dict__", {}).values())))
    # The two libheyokas' static destructors can crash it too. This ends the process before them, with its status.
    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        libc.on_exit(libc["_exit"], None)


def _install() -> None:
    found = state()
    # The core stays loaded even when pykep's import fails.
    core = sys.modules.get("pykep.core")
    if found.clashes and core is not None and not hasattr(core, "_kept_apart"):
        _keep_pykep_alive()
        raise ImportError(
            "pykep was imported before pygmo_zoh, and this build of it corrupts memory beside heyoka. "
            "Restart Python and put `import pygmo_zoh` before the first import of pykep."
        )
    if found.bridged:
        sys.meta_path.insert(0, _Finder(found))
        # Every child of multiprocessing or loky unpickles this before its work, which may name pykep and not us.
        multiprocessing.current_process()._config[__name__] = _Heirloom()  # type: ignore[attr-defined]


_install()
