"""Checked conversion of parsed JSON or TOML into dataclasses, with messages that name the field."""

import dataclasses
import difflib
import json
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, TypeVar, get_args, get_origin

import cattrs
from cattrs.cols import homogenous_tuple_structure_factory, mapping_structure_factory
from cattrs.gen import make_dict_structure_fn

from .errors import DuetError

Record = TypeVar("Record")
JSON_NAME = "json_name"
"""The key, in a field's metadata, of the name that it has in files where Python cannot spell that."""
_KINDS = {
    bool: "true or false", int: "a whole number", float: "a finite number", str: "text",
    tuple: "a list", dict: "an object with named fields",
}  # fmt: skip


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the near match of a word, or else lists what is known."""
    names = list(known)
    near = difflib.get_close_matches(word.strip().lower(), names, 1)
    return f'Did you mean "{near[0]}"?' if near else f"Choose from: {', '.join(names)}."


def parse(kind: type[Record], data: object, where: str) -> Record:
    """Build the dataclass `kind`. `where` names the data in messages."""
    try:
        return _converter.structure(data, kind)
    except (cattrs.BaseValidationError, ValueError) as error:
        raise DuetError(_message(error, where)) from error


def parse_json(text: str, where: str) -> Any:
    """Read JSON that is stored within another file. `where` names it in messages."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DuetError(f"{where} is not JSON: {error}.") from error


def to_data(value: Any) -> Any:
    """Return the plain data that `parse` reads back, without the fields that are None."""
    if dataclasses.is_dataclass(value):
        entries = ((name, getattr(value, field)) for field, name in _names(value).items())
        return {name: to_data(entry) for name, entry in entries if entry is not None}
    return [to_data(entry) for entry in value] if _holds_records(value) else value


def _holds_records(value: Any) -> bool:
    first = value[0] if isinstance(value, list | tuple) and value else None
    return first is not None and (dataclasses.is_dataclass(first) or _holds_records(first))


def _names(kind: Any) -> dict[str, str]:
    return {field.name: field.metadata.get(JSON_NAME, field.name) for field in dataclasses.fields(kind)}


def _message(error: Exception, where: str) -> str:
    """Word the first fault that cattrs found. An unknown field comes first, since it may be a missing one misspelt."""
    if isinstance(error, cattrs.ForbiddenExtraKeysError):
        name = min(map(str, error.extra_fields))
        return f'{where} has an unknown field "{name}". {suggestion(name, _names(error.cl).values())}'
    if not isinstance(error, cattrs.ClassValidationError | cattrs.IterableValidationError):
        return str(error) if isinstance(error, DuetError) else f"{where} {error}"
    within, whole = error.group_exceptions()
    if whole:
        return _message(whole[0], where)
    fault, note = within[0]
    step = note.index if isinstance(note, cattrs.IterableValidationNote) else _names(error.cl)[note.name]
    if isinstance(fault, KeyError):
        return f'{where} needs the field "{step}".'
    return _message(fault, f"{where}[{step}]" if isinstance(step, int) else f"{where}.{step}")


# Left to itself, cattrs coerces: "false" would be true, 2.5 would be 2, and a word would be a list of letters.
def _scalar(value: Any, kind: type) -> Any:
    number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    if not (isinstance(value, kind) if kind in (bool, str) else number and (kind is float or value % 1 == 0)):
        raise ValueError(f"must be {_KINDS[kind]}, not {value!r:.60}.")
    return kind(value)


def _choice(value: object, kind: Any) -> object:
    if value not in get_args(kind):
        raise ValueError(f"cannot be {value!r:.60}. {suggestion(str(value), map(str, get_args(kind)))}")
    return value


def _container(shape: type, structure: Callable[[Any, Any], Any], value: Any, kind: Any) -> Any:
    if not isinstance(value, dict if shape is dict else list | tuple):
        raise ValueError(f"must be {_KINDS[shape]}, not {value!r:.60}.")
    if shape is tuple and ... not in get_args(kind) and len(value) != len(get_args(kind)):
        raise ValueError(f"must be a list of {len(get_args(kind))}, not {value!r:.60}.")
    return structure(value, kind)


def _container_hook(kind: Any) -> Callable[[Any, Any], Any]:
    if get_origin(kind) is dict:
        return partial(_container, dict, mapping_structure_factory(kind, _converter))
    if get_origin(kind) is not tuple:
        renamed: dict[str, Any] = {field: cattrs.override(rename=name) for field, name in _names(kind).items()}
        return partial(_container, dict, make_dict_structure_fn(kind, _converter, **renamed))
    if ... in get_args(kind):
        return partial(_container, tuple, homogenous_tuple_structure_factory(kind, _converter))
    return partial(_container, tuple, _converter.gen_structure_hetero_tuple(kind))


_converter = cattrs.Converter(forbid_extra_keys=True)
for _kind in (bool, int, float, str):
    _converter.register_structure_hook(_kind, _scalar)
_converter.register_structure_hook_func(lambda kind: get_origin(kind) is Literal, _choice)
_converter.register_structure_hook_factory(
    lambda kind: get_origin(kind) in (dict, tuple) or dataclasses.is_dataclass(kind), _container_hook
)
