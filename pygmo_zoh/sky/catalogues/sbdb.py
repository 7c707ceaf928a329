"""The JSON of JPL's Small-Body Database: one object, or the answer to a query."""

from typing import Any

import numpy as np

from ...errors import InputError
from .columns import Columns
from .headings import Heading, read_heading
from .mapping import Listing
from .rows import as_text, listing_of
from .text import refuse_rows

READING = "SBDB's elements, which are about the Sun in ECLIPJ2000 and, unless it says, in AU, degrees and TDB"


def read(answer: Any) -> Listing:
    try:
        if "orbit" in answer:
            return _one_object(answer)
        if "fields" in answer:
            return _query(answer["fields"], answer.get("data", []))
        said = answer.get("message") or answer.get("error")
    except KeyError as error:
        raise InputError(f"is SBDB's JSON without its {error}. Download it again.") from None
    except (TypeError, AttributeError):
        said = None
    what = f"holds no orbit, but says {str(said)[:200]!r}" if said else "is JSON, but not as SBDB or Horizons write it"
    raise InputError(f"{what}. Save SBDB's answer for one object, or for a query.")


def _query(fields: list[str], data: list[list[Any]]) -> Listing:
    columns, rows = Columns([read_heading(field) for field in fields], "row"), np.arange(len(data)) + 1
    refuse_rows([len(row) != len(fields) for row in data], rows, "there is not one value for each field", "row")
    return listing_of([columns.rows(data, rows)] if data else [], READING)


def _one_object(answer: dict[str, Any]) -> Listing:
    body, orbit = answer["object"], answer["orbit"]
    cells = {"full_name": body["fullname"], "pdes": body.get("des"), "spkid": body.get("spkid")}
    cells |= {key: orbit[key] for key in ("epoch", "equinox") if key in orbit}
    headings: list[Heading] = [read_heading(key) for key in cells]
    record = list(cells.values())
    sizes = [entry for entry in answer.get("phys_par") or [] if entry["name"] in ("GM", "diameter", "extent")]
    for entry in orbit["elements"] + sizes:
        headings.append(read_heading(entry["name"] + (f" ({entry['units']})" if entry.get("units") else "")))
        record.append(entry["value"])
    rows = Columns(headings, "object").rows([record], np.array([1]))
    rows.aliases.extend(
        as_text([other[key]]) for other in body.get("des_alt") or [] for key in ("pri", "des") if other.get(key)
    )
    return listing_of([rows], READING)
