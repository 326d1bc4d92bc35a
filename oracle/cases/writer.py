"""Writing a case file, with generators and maps on one line each as people write them."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ..errors import CaseError


def to_toml(fields: Mapping[str, Any]) -> str:
    lines = [_entry(key, value) for key, value in fields.items() if not isinstance(value, Mapping)]
    for key, table in fields.items():
        if key in ("solutions", "transformations"):
            for name, entries in table.items():
                lines += ["", f"[{key}.{_key(name)}]", *(_entry(*item) for item in entries.items())]
        elif isinstance(table, Mapping) and (table or key in ("basis", "limit", "stability", "convergence")):
            lines += ["", f"[{key}]", *(_entry(*item) for item in table.items())]
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _entry(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entry(*item) for item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if not isinstance(value, str | int | float):
        raise CaseError(f"{value!r} is a Python object, which a case file cannot hold; name it by its path")
    return quoted(value)


def quoted(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
