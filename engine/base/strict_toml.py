"""Reading our own TOML into checked values, with errors that say where, what, and what would work."""

import re
import tomllib
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec

from partita.engine.base.errors import InputError
from partita.engine.base.value import Value

V = TypeVar("V", bound=Value)

_TYPE_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "bytes": "base64 text",
    "array": "a list",
    "object": "a table",
}
_LONGEST_QUOTE = 80
_MOST_KEY_PARTS = 16
# A string that never ends matches too, or each quote in it would start another search.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)


def parse_table(text: str, newest_version: int) -> dict[str, Any]:
    """Parse a document, check its `format`, and return the other keys."""
    _check_key_depth(text)
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain_syntax(str(error), text)) from error
    except (RecursionError, ValueError) as error:
        raise InputError("a value is nested too deeply or has too many digits.") from error
    if "format" not in table:
        raise InputError(f"the key format is missing. Begin the file with: format = {newest_version}")
    version = table.pop("format")
    if type(version) is not int or version < 1:
        raise InputError(f"format is {version!r}. It must be a whole number, such as {newest_version}.")
    if version > newest_version:
        raise InputError(
            f"format is {version}, and this Partita reads up to {newest_version}. Install a newer Partita."
        )
    return table


def convert_table(table: dict[str, Any], kind: type[V], decode: Callable[[type, Any], Any] | None = None) -> V:
    """`decode` makes the values of the types that msgspec does not know."""
    try:
        return msgspec.convert(table, kind, dec_hook=decode)
    except msgspec.ValidationError as error:
        raise InputError(_explain_value(str(error), kind)) from error


def _check_key_depth(text: str) -> None:
    """tomllib takes time and memory by the square of the number of a key's dotted parts."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if found := re.search(rf"\.(?:[^.,=\n]*+\.){{{_MOST_KEY_PARTS - 1}}}", bare):
        line = bare.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line}: a key has more dotted parts than the limit of {_MOST_KEY_PARTS}.")


def _explain_syntax(message: str, text: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message, re.DOTALL)
    number = int(found[2]) if found else text.count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    reason = found[1] if found else message
    if re.search(r"=\s*[-+]?\d+,\d", line):
        reason = "Write numbers with a decimal point, not a comma, and with no thousands mark"
    elif re.search(r"=\s*[−–]", line):
        reason = "Write a minus sign as a plain hyphen"
    return f"line {number}: cannot read {line[:_LONGEST_QUOTE]!r}. {reason}."


def _explain_value(message: str, kind: type[Value]) -> str:
    """Reword msgspec's `what - at $.band[2].gain_db` as `band 3: gain_db: what`."""
    problem, _, where = message.partition(" - at `$")
    steps = re.findall(r"\.(\w+)(?:\[(\d+)\])?", where)
    place = "".join(f"{key} {int(index) + 1}: " if index else f"{key}: " for key, index in steps)
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        keys = ", ".join(field.encode_name for field in _type_at(kind, steps).fields)
        return f"{place}unknown key {found[1]!r}. The keys here are: {keys}."
    if found := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"{place}the key {found[1]} is missing."
    if found := re.fullmatch(r"Invalid enum value (.*)", problem, re.DOTALL):
        return f"{place}{found[1]} is unknown. It must be one of: {', '.join(_type_at(kind, steps).values)}."
    if found := re.fullmatch(r"Expected `(.*)`, got `(.*)`", problem):
        wanted = " or ".join(_TYPE_WORDS.get(name, name) for name in found[1].split(" | ") if name != "null")
        hint = f" Write each as [[{'.'.join(key for key, _ in steps)}]]." if found[2] == "object" else ""
        return f"{place}it must be {wanted}, not {_TYPE_WORDS.get(found[2], found[2])}.{hint}"
    return place + problem


def _type_at(kind: type[Value], steps: list[tuple[str, str]]) -> Any:
    info: Any = msgspec.inspect.type_info(kind)
    for key, _ in steps:
        info = next(field.type for field in info.fields if field.encode_name == key)
        while hasattr(info, "item_type") or hasattr(info, "types"):  # Step into a list, or an optional value.
            info = info.item_type if hasattr(info, "item_type") else info.types[0]
    return info
