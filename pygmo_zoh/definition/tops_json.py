"""TOPS's own JSON format: several problems by name, each turned into the tables of a problem file."""

import math
import re
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..errors import InputError, suggest
from .validation import first_message

MAX_KEYS = 1000

_MODELS = ("twobody", "mee", "cr3bp", "ss")
# What TOPS calls the keys that a later message may name.
TOPS_KEYS = {
    "departure.state": "state_s",
    "departure.mee": "state_s",
    "departure.period": "period_s",
    "arrival.state": "state_f",
    "arrival.mee": "state_f",
    "arrival.period": "period_f",
    "dynamics.mu": "mu",
    "spacecraft.mass": "m_s",
    "spacecraft.thrust": "max_thrust",
    "spacecraft.exhaust_velocity": "veff",
    "spacecraft.lightness": "c_sail",
    "transfer.tof": "tof_bounds",
    "units.length_km": "L",
    "units.time_s": "TIME",
    "units.mass_kg": "MASS",
}

_Positive = Annotated[float, Field(gt=0)]
_State = Annotated[list[float], Field(min_length=6, max_length=6)]


class _Entry(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)

    state_s: _State
    state_f: _State
    tof_bounds: Annotated[list[float], Field(min_length=2, max_length=2)]
    mu: _Positive | None = None
    mu_cr3bp: _Positive | None = None
    m_s: float | None = None
    max_thrust: float | None = None
    veff: float | None = None
    c_sail: _Positive | None = None
    period_s: float | None = None
    period_f: float | None = None
    L: float | None = None
    TIME: float | None = None
    MASS: float | None = None
    info: str = ""


def choose(content: Any, selector: str, file_name: str) -> tuple[str, Any]:
    """The name and the entry that ``#P3`` or ``#mee/P3`` stands for."""
    if isinstance(content, dict) and str(content.get("format")).startswith("pygmo_zoh"):
        raise InputError(
            "is a saved solution, not a problem. Open it with `pygmo-zoh verify` or Solution.load, "
            "or name the problem it came from."
        )
    entries = content.items() if isinstance(content, dict) else ()
    names = [name for name, entry in entries if isinstance(entry, dict) and entry.keys() & _Entry.model_fields.keys()]
    if not names or "dynamics" in content:
        raise InputError(
            'is JSON, but not in TOPS\'s format, {"P0": {"state_s": ...}}. Write any other problem in TOML.'
        )
    name = _split(selector)[1] or (names[0] if len(names) == 1 else "")
    listed = ", ".join(names[:20]) + ", ..." * (len(names) > 20)
    if not name:
        raise InputError(f"holds {len(names)} problems ({listed}). Name one, as in {file_name}#{names[0]}.")
    if name not in names:
        raise InputError(f"has no problem {name!r}.{suggest(name, names)} Name one of {listed}.")
    return name, content[name]


def tables_of(name: str, keys: dict[str, Any], selector: str, file_name: str) -> dict[str, Any]:
    if len(keys) > MAX_KEYS:
        raise InputError(f"has more than {MAX_KEYS} keys, the limit. Remove those that are only notes.")
    # Other keys are notes, such as the best known solution.
    absent = [key for key in _Entry.model_fields if key not in keys]
    for key in keys:
        if key not in _Entry.model_fields and not key.startswith("solution") and (mend := suggest(key, absent)):
            raise InputError(f"unknown key {key!r}.{mend}")
    try:
        entry = _Entry.model_validate(keys)
    except ValidationError as error:
        raise InputError(first_message(error)) from None
    model = _model(entry, _split(selector)[0], name, file_name)
    needed = {"ss": ["mu"], "cr3bp": ["m_s", "max_thrust", "veff"]}.get(model, ["mu", "m_s", "max_thrust", "veff"])
    if missing := [key for key in needed if getattr(entry, key) is None]:
        raise InputError(f"{missing[0]}: is missing. Add it.")
    spacecraft = {"mass": entry.m_s, "thrust": entry.max_thrust, "exhaust_velocity": entry.veff}
    if entry.c_sail and entry.mu:
        # As pykep scales it: the acceleration at the departure's distance, over the gravity there.
        distance = math.hypot(*entry.state_s[:3]) or 1.0
        spacecraft = {"lightness": entry.c_sail * distance * distance / entry.mu}
    coordinates = "mee" if model == "mee" else "state"
    tables = {
        "description": entry.info,
        "dynamics": {"model": model, "mu": entry.mu_cr3bp or entry.mu},
        "spacecraft": spacecraft,
        "departure": {coordinates: entry.state_s, "period": entry.period_s or None},
        "arrival": {coordinates: entry.state_f, "period": entry.period_f or None},
        "transfer": {"tof": entry.tof_bounds},
    }
    mass = 1.0 if entry.MASS is None and model == "ss" else entry.MASS
    if entry.L is not None and entry.TIME is not None and mass is not None:
        tables["units"] = {"length_km": entry.L / 1000, "time_s": entry.TIME, "mass_kg": mass}
    return tables


def _split(selector: str) -> tuple[str, str]:
    """The model, if one is named, and the problem."""
    model, _, name = selector.partition("/")
    return (model.lower(), name) if name and model.lower() in _MODELS else ("", selector)


def _model(entry: _Entry, named: str, name: str, file_name: str) -> str:
    if entry.c_sail and (entry.mu_cr3bp or entry.max_thrust):
        raise InputError("c_sail: a sail has no max_thrust and no mu_cr3bp. Remove one or the other.")
    possible = ["cr3bp"] if entry.mu_cr3bp else ["ss"] if entry.c_sail else ["twobody", "mee"]
    in_file_name = [model for model in _MODELS if model in re.split(r"[^a-z0-9]+", file_name.lower())]
    models = [named] if named else possible if len(possible) == 1 else in_file_name
    if len(models) != 1:
        raise InputError(
            "neither its keys nor the file's name say whether the states are Cartesian or equinoctial. "
            f"Write {file_name}#twobody/{name} or {file_name}#mee/{name}."
        )
    if models[0] not in possible:
        raise InputError(
            f"its keys are those of {' or '.join(possible)}, not {models[0]}. "
            f"Write {file_name}#{possible[0]}/{name}, or correct them (cr3bp has mu_cr3bp, and ss has c_sail)."
        )
    return models[0]
