"""From the tables of a problem to a checked document, or to one message."""

import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..dynamics.scales import Units
from ..errors import InputError, abridged, suggest
from .efficiency import check_efficiency
from .reading.plain import key_of, plain
from .reading.quantities import Reading
from .reading.slips import slips_in_writing
from .schema import Document, UnitsTable
from .workload import check_formulas

_LONGEST_MESSAGE = 400


def validate(tables: Mapping[str, Any], folder: str = "", *, stored: bool = False) -> Document:
    """Quantities are converted to the system of ``[units]``, or else to km, s and kg."""
    tables, reading = plain(tables), Reading(Units(), folder, stored=stored)
    try:
        declared = tables.get("units") is not None
        if declared:
            reading = Reading(_declared_size(tables["units"]), folder, stored=stored)
        document = Document.model_validate(tables, context=reading)
        if reading.met_unit and not declared:
            if document.dynamics.model == "cr3bp":
                raise InputError(
                    "units: cr3bp needs this table before quantities can have units. Give length_km (the distance "
                    "between the two bodies) and time_s (their period over 2 pi)."
                )
            if reading.met_bare:
                # Again, so that the error comes with its key.
                Document.model_validate(tables, context=Reading(Units(), folder, bare_allowed=False))
            document.units = UnitsTable.model_construct(length_km=1.0, time_s=1.0, mass_kg=1.0)
    except ValidationError as error:
        raise InputError(first_message(error)) from None
    check_formulas(document)
    if not stored:
        check_efficiency(document)
    if not stored and (slips := slips_in_writing(tables)):
        document.cautions = [*(document.cautions or ()), *slips]
    return document


def _declared_size(table: Any) -> Units:
    try:
        return UnitsTable.model_validate(table, context=Reading(Units())).size
    except ValidationError as error:
        raise InputError(first_message(error, "units")) from None


def first_message(errors: ValidationError, *within: str | int) -> str:
    # Of a value that may be true or a range, the range has the more telling error.
    error = next(error for error in errors.errors() if error["loc"][-1:] != ("literal[True]",))
    # pydantic also lists the branches of a union, with brackets in their names.
    key = key_of(part for part in (*within, *error["loc"]) if "[" not in str(part))
    kind, got = error["type"], reprlib.repr(error["input"])
    if kind == "value_error":
        text = str(error["ctx"]["error"])
    elif kind == "missing":
        text = "is missing. Add it."
    elif kind in ("model_type", "dict_type"):
        text = f"expected one table of keys; got {got}. Write it as [{key}], with its keys on the lines below."
    elif kind in ("string_too_long", "too_long") and isinstance(error["input"], str):
        text = f"has {len(error['input']):,} characters, and the limit is {error['ctx']['max_length']:,}. Shorten it."
    elif kind == "list_type" and isinstance(error["input"], dict):
        text = f"expected a list of tables. Write [[{key}]], with double brackets, above each."
    elif kind in ("too_long", "too_short"):
        most = kind == "too_long"
        limit = f"at most {error['ctx']['max_length']}" if most else f"at least {error['ctx']['min_length']}"
        text = f"has {len(error['input'])} entries. Give {limit}."
    else:
        text = f"{error['msg'].replace('Input should', 'must', 1)}; got {got}."
        if kind == "literal_error":
            text += suggest(str(error["input"]), error["ctx"]["expected"].split("'")[1::2])
    return abridged(f"{key}: {text}" if key else text, _LONGEST_MESSAGE)
