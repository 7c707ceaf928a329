"""From the text of a TOML or JSON file to its tables, or to the line at fault and its mend."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from .decoding import SAVE_AS_UTF8, UNREADABLE
from .plain import MAX_DEPTH, TOO_DEEP

# A string that is not closed runs to the end of its line or of the file, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|\'\'\'(?:[^']|'(?!''))*+'{0,5}|"(?:[^"\\\n]|\\[^\n])*+"?|'[^'\n]*+'?|#[^\n]*+''',
    re.DOTALL,
)
_ODD_SPACE = re.compile(r"[^\S \t\n]|[\u200b\u2060\ufeff]")
_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){2,}+""")
_LIST_OF_NUMBERS = re.compile(r"=[ \t]*+\[([-+\d.,eE_\s]*+)\]")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_D_EXPONENT = re.compile(r"(?<![\w.:+-])[-+]?\d++\.?\d*+([dD])[-+]?\d++(?=[ \t]*+(?:[,\]}\n]|$))")
# TOML takes some microseconds for a value, and far longer for a key.
MAX_FILE_VALUES, MAX_FILE_KEYS = 500_000, 10_000
_KEY_OR_TABLE = re.compile(r"=|^[ \t]*+\[[^,\n\]]*+\]", re.MULTILINE)

# What a line that does not parse may hold outside its strings, and the mend. The first that matches is given.
_MENDS = {
    "[\u2018-\u201f\u00ab\u00bb\u2033]": 'Replace the curly quotes with straight ones (").',
    "[\u2010-\u2015\u2212]": "Replace the dash with a plain minus sign (-).",
    r"^\s*```": "Remove the code fence.",
    r"^\s*(?://|;|%|/\*)": "Start a comment with #, or in JSON remove it.",
    r"[=:]\s*[-+]?[\d.]*\d(?:,\d| \d{3})|,0\d": "Use a decimal point, and nothing between the thousands.",
    r"(?i)\b\d{4}[- ][a-z]{3}\.?[- ]\d|\d[- ][a-z]{3}[- ]\d{4}|\d{4}-\d\d-\d\d(?:\.\d|[t\d:. ]*+(?:utc|tt|tdb))": (
        'Put the date in quotes, as in "2031-May-17 12:00 UTC".'
    ),
    r"=.*\d[/.]\d+[/.]\d": "Write a date as 2031-05-17.",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "Put a digit on each side of the decimal point.",
    r"(?<![\w.:-])[-+]?[\d.]+(?:[eE][-+]?\d+)?+\s*(?:[^\W\d_]|[°%])": 'Put a quantity in quotes, as in "250 days".',
    r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*\[?\s*(?!true|false)[^\W\d_]": 'Put text in quotes, as in "twobody".',
    r"^\s*\w+\s*:": "Write key = value.",
    r"=[^\[{]*,\s*\S": "Put several values in brackets, as in [least, most].",
}


def parse_toml(text: str) -> dict[str, Any]:
    text, code = _prepared(text)
    if not code.strip():
        raise InputError("is empty. Write the tables [dynamics], [spacecraft], [departure], [arrival] and [transfer].")
    if len(_KEY_OR_TABLE.findall(code)) > MAX_FILE_KEYS:
        raise InputError(
            f"has more than {MAX_FILE_KEYS:,} keys and tables, the limit for a problem file. Check the name."
        )
    _refuse_decimal_commas(text, code)
    return _parsed(tomllib.loads, text, code)


def parse_json(text: str) -> Any:
    return _parsed(lambda source: json.loads(source, object_pairs_hook=_without_repeats), *_prepared(text))


def _prepared(text: str) -> tuple[str, str]:
    """The text with plain spaces and exponents, and a copy of it with strings and comments blanked."""
    if sum(map(text.count, ",\n\\[]{}\"'")) + _ODD_SPACE.subn("", text)[1] > MAX_FILE_VALUES:
        raise InputError(
            f"has more than {MAX_FILE_VALUES:,} values and lines, the limit for a problem file. "
            "Check the name; put a long ephemeris in a SPICE kernel."
        )
    code = _ODD_SPACE.sub("\0", _STRING_OR_COMMENT.sub(_blanked, text))
    changes = [(*found.span(), " " * len(found[0])) for found in re.finditer("\0+", code)]
    code = code.replace("\0", " ")
    exponents = [(*found.span(1), "e") for found in _D_EXPONENT.finditer(code)]
    text, code = _changed(text, sorted(changes + exponents)), _changed(code, exponents)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", code):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MAX_DEPTH:
            raise InputError(f"line {_line_at(code, bracket.start())}: {TOO_DEEP}")
    for key in _DOTTED_KEY.finditer(code):
        if key[0].count(".") >= MAX_DEPTH:
            raise InputError(f"line {_line_at(code, key.start())}: {TOO_DEEP}")
    return text, code


def _blanked(found: re.Match[str]) -> str:
    blank = " " if found[0][0] == "#" else '"'
    return "\n".join([blank * len(line) for line in found[0].split("\n")])


def _changed(text: str, changes: list[tuple[int, int, str]]) -> str:
    pieces, done = [], 0
    for start, end, new in changes:
        pieces += [text[done:start], new]
        done = end
    return "".join(pieces) + text[done:]


def _refuse_decimal_commas(text: str, code: str) -> None:
    """``[348,795]`` is valid TOML, but may be meant as one number. ``[1,0,0]`` and ``[1.5,2]`` cannot be."""
    for found in _LIST_OF_NUMBERS.finditer(code):
        pieces = [piece.strip(",") for piece in found[1].split()]
        doubtful = [piece for piece in pieces if _DECIMAL_COMMA.fullmatch(piece)]
        if doubtful and all(piece.count(",") <= 1 for piece in pieces):
            number, pair = _line_at(code, code.index(doubtful[0], found.start())), doubtful[0][:40]
            raise InputError(
                f"{_quoted(text, number)}: {pair} may be one number or two. "
                f"Write {pair.replace(',', '.')} for one, or {pair.replace(',', ', ')} for two."
            )


def _parsed(parse: Callable[[str], Any], text: str, code: str) -> Any:
    try:
        return parse(text)
    except json.JSONDecodeError as error:
        number, cause, mend = error.lineno, error.msg, "Check the commas, quotes and brackets here and just above."
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        line = re.match(r"line (\d+)", place)
        number = int(line[1]) if line else _line_at(text, len(text.rstrip()))
        mend = "Write key = value, with text in quotes, and check the brackets here and just above."
    except InputError:
        raise
    except ValueError:  # Python's limit on the digits of an integer
        raise InputError("holds a number with thousands of digits. Shorten it.") from None
    where, bare = _quoted(text, number), code.split("\n")[number - 1][:1000]
    if UNREADABLE in bare or (UNREADABLE in where and "\\" in where):
        raise InputError(f"{where}: {SAVE_AS_UTF8}")
    if (line_text := text.split("\n")[number - 1][:1000]).count('"') == 1:
        bare += re.sub(r"[\0-\x7f]", "", line_text)  # a curly quote that was to close the string
    if re.search("twice|overwrite|[Dd]uplicate|redefine", cause):
        raise InputError(f"{where}: this is given twice. Remove one; a table that repeats is written [[name]].")
    if re.search("escape|hex value", cause):
        mend = "Write each backslash twice, or in a path use / instead."
    else:
        mend = next((known for pattern, known in _MENDS.items() if re.search(pattern, bare)), mend)
    raise InputError(f"{where}: cannot be read ({cause[:1].lower()}{cause[1:100]}). {mend}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {key!r} is given twice. Remove or rename one.")
        table[key] = value
    return table


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _quoted(text: str, number: int) -> str:
    line = text.split("\n")[number - 1].strip()
    shown = "".join(letter if letter.isprintable() else " " for letter in line[:60])
    return f"line {number}, `{shown}{'...' * (len(line) > 60)}`"
