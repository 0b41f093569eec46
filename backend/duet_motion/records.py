"""Checked conversion of parsed JSON or TOML into dataclasses, with messages that name the field."""

import dataclasses
import difflib
import math
import types
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from .errors import DuetError

Record = TypeVar("Record")
JSON_NAME = "json_name"
"""The key, in a field's metadata, of the name that it has in files where Python cannot spell that."""
_KINDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the near match of a word, or else lists what is known."""
    names = list(known)
    near = difflib.get_close_matches(word.strip().lower(), names, 1)
    return f'Did you mean "{near[0]}"?' if near else f"Choose from: {', '.join(names)}."


def parse(kind: type[Record], data: object, where: str) -> Record:
    """Build the dataclass `kind`. `where` names the data in messages."""
    if not isinstance(data, dict):
        raise _wrong(where, "an object with named fields", data)
    hints, fields = _hints(kind), _fields(kind)
    for name in data:
        if name not in fields:
            raise DuetError(f'{where} has an unknown field "{name}". {suggestion(name, fields)}')
    for name, field in fields.items():
        if name not in data and field.default is field.default_factory is dataclasses.MISSING:
            raise DuetError(f'{where} needs the field "{name}".')
    return kind(**{fields[n].name: _convert(hints[fields[n].name], value, f"{where}.{n}") for n, value in data.items()})


def _fields(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.metadata.get(JSON_NAME, field.name): field for field in dataclasses.fields(kind)}


def to_data(value: Any) -> Any:
    """Return the plain data that `parse` reads back, without the fields that are None."""
    if dataclasses.is_dataclass(value):
        entries = ((name, getattr(value, field.name)) for name, field in _fields(value).items())
        return {name: to_data(entry) for name, entry in entries if entry is not None}
    is_records = isinstance(value, list | tuple) and value and dataclasses.is_dataclass(value[0])
    return [to_data(entry) for entry in value] if is_records else value


def _wrong(where: str, expected: str, value: object) -> DuetError:
    return DuetError(f"{where} must be {expected}, not {value!r:.60}.")


def _convert(kind: Any, value: Any, where: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return None if value is None else _convert(arguments[0], value, where)
    if origin is Literal:
        if value not in arguments:
            raise DuetError(f"{where} cannot be {value!r:.60}. {suggestion(str(value), arguments)}")
        return value
    if origin is tuple:
        return _convert_list(arguments, value, where)
    if origin is dict:
        if not isinstance(value, dict):
            raise _wrong(where, "an object with named fields", value)
        return {name: _convert(arguments[1], item, f"{where}.{name}") for name, item in value.items()}
    if dataclasses.is_dataclass(kind):
        return parse(kind, value, where)  # type: ignore[arg-type]
    return _convert_scalar(kind, value, where)


def _convert_list(kinds: tuple[Any, ...], value: object, where: str) -> tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        raise _wrong(where, "a list", value)
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(value)
    if len(kinds) != len(value):
        raise _wrong(where, f"a list of {len(kinds)}", value)
    return tuple(_convert(kind, value[index], f"{where}[{index}]") for index, kind in enumerate(kinds))


def _convert_scalar(kind: type, value: Any, where: str) -> Any:
    if kind in (bool, str):
        fits = isinstance(value, kind)
    else:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        fits = number and abs(value) < 1e300 and (kind is float or value == math.floor(value))
    if not fits:
        raise _wrong(where, _KINDS[kind], value)
    return kind(value)
