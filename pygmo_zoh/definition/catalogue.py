"""The ready-made problems: every TOML file under ``udps/``."""

import re
import tomllib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed, and beside it in a checkout.
_FOLDER = _PACKAGE / "udps" if (_PACKAGE / "udps").is_dir() else _PACKAGE.parent / "udps"
_MODEL_ORDER = ("twobody", "mee", "cr3bp", "ss")


def catalogue() -> list[str]:
    """The names of the ready-made problems, which :func:`load` takes."""
    return sorted(
        (path.relative_to(_FOLDER).as_posix().removesuffix(".toml") for path in _FOLDER.rglob("*.toml")), key=_rank
    )


def path_of(name: str) -> Path:
    return _FOLDER / f"{name}.toml"


def headline(name: str) -> dict[str, str]:
    tables = tomllib.loads(path_of(name).read_text(encoding="utf-8"))
    return {"model": tables["dynamics"]["model"], "description": tables.get("description", "")}


def _rank(name: str) -> tuple[int, str]:
    """Problems filed under a model come first, in the paper's order; P2 comes before P10."""
    folder = Path(name).parent.name
    group = _MODEL_ORDER.index(folder) if folder in _MODEL_ORDER else len(_MODEL_ORDER)
    return group, re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
