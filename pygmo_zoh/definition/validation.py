"""From the tables of a problem to a checked document, or to one message."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..dynamics.scales import Units
from ..errors import InputError, suggest
from .quantities import Reading
from .schema import Document, UnitsTable


def validate(tables: Mapping[str, Any], folder: str = "") -> Document:
    """Quantities are converted to the system of ``[units]``, or else to km, s and kg."""
    reading = Reading(Units(), folder)
    try:
        declared = tables.get("units") is not None
        if declared:
            reading = Reading(_declared_size(tables["units"]), folder)
        document = Document.model_validate(dict(tables), context=reading)
        if reading.met_unit and not declared:
            if document.dynamics.model == "cr3bp":
                raise InputError(
                    "units: cr3bp needs this table before quantities can have units. Give length_km (the distance "
                    "between the two bodies) and time_s (their period over 2 pi)."
                )
            if reading.met_bare:
                # Again, so that the error comes with its key.
                Document.model_validate(dict(tables), context=Reading(Units(), folder, bare_allowed=False))
            document.units = UnitsTable.model_construct(length_km=1.0, time_s=1.0, mass_kg=1.0)
    except ValidationError as error:
        raise InputError(_first_message(error)) from None
    return document


def _declared_size(table: Any) -> Units:
    try:
        return UnitsTable.model_validate(table, context=Reading(Units())).size
    except ValidationError as error:
        raise InputError(_first_message(error, "units")) from None


def _first_message(errors: ValidationError, *within: str) -> str:
    error = errors.errors()[0]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in (*within, *error["loc"]))
    if error["type"] == "value_error":
        text = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        text = "is missing. Add it."
    elif error["type"] == "model_type":
        text = f"expected a table of keys; got {error['input']!r}."
    else:
        text = f"{error['msg'].replace('Input should', 'must', 1)}; got {error['input']!r}."
        if error["type"] == "literal_error":
            text += suggest(str(error["input"]), error["ctx"]["expected"].split("'")[1::2])
    return f"{key[1:]}: {text}" if key else text
