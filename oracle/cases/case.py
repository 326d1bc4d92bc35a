"""The case object."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import FrozenInstanceError
from pathlib import Path
from typing import Any

from ..errors import CaseError
from . import schema
from .model import Model
from .schema import Table
from .writer import to_toml

_OPTIONAL = ("basis", "limit", "implementation")
_DEFAULTS: dict[str, Any] = {"format": 1, "name": "case", "description": "", "indices": (), "steps": (), "stencil": ()}
_RIVALS = {"call": "command", "command": "call", "map": "inverse", "halo": "boundary", "boundary": "halo"}
_COMPARED = ("equation", "scheme", "lattice", "symmetries", "define", "parameters", "independent", "dependent")


class Case:
    """A scheme with its differential equation and the claims made about it. Immutable.

    >>> euler = Case(independent=["t"], dependent=["u"], steps=["h"], equation={"decay": "u_t = -u"},
    ...              scheme={"update": "u[1] = u - h*u"}, lattice={"uniform": "t[1] - t = h"})

    The keywords are the keys of a case file (docs/format.md), and are read back as attributes. Formulas may be text,
    numbers or SymPy expressions, and are kept as text.
    """

    format: int
    name: str
    description: str
    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    indices: tuple[str, ...]
    steps: tuple[str, ...]
    stencil: tuple[tuple[int, ...], ...]
    parameters: Mapping[str, Any]
    functions: Mapping[str, int]
    domain: Mapping[str, Any]
    define: Mapping[str, str]
    equation: Mapping[str, str]
    symmetries: Mapping[str, Mapping[str, str]]
    discrete: Mapping[str, Mapping[str, str]]
    scheme: Mapping[str, str]
    lattice: Mapping[str, str]
    invariants: Mapping[str, str]
    basis: Mapping[str, Any] | None
    solutions: Mapping[str, Mapping[str, str]]
    limit: Mapping[str, Any] | None
    transformations: Mapping[str, Mapping[str, Any]]
    implementation: Mapping[str, Any] | None
    expect: Mapping[str, Any]
    _fields: dict[str, Any]
    _path: Path | None  # the file that it was read from
    _source: str | None  # what to type to get it again
    _model: Model

    def __init__(self, **fields: Any):
        self._build(fields, None, None)

    def _build(
        self, fields: Mapping[str, Any], path: Path | None, source: str | None, seen: Sequence[Path] = ()
    ) -> None:
        fields = {key: value for key, value in fields.items() if value is not None}
        try:
            for key in fields:
                if key not in schema.FIELDS and key != "extends":
                    raise schema.unknown_key(key, key, {**schema.FIELDS, "extends": None})
            if schema.FIELDS["format"](fields.get("format", 1), "format") != 1:
                raise CaseError(f"this release reads format 1, not {fields['format']}; upgrade it", key="format")
            if "extends" in fields:
                from .files import extended

                fields = _laid_over(extended(fields.pop("extends"), path, seen), fields)
            read = {key: schema.FIELDS[key](fields[key], key) for key in schema.FIELDS if key in fields}
            for key in ("independent", "dependent"):
                if not read.get(key):
                    raise CaseError(_required(key), key=key)
            values = {key: None if key in _OPTIONAL else _DEFAULTS.get(key, Table()) for key in schema.FIELDS} | read
            values["indices"] = values["indices"] or ("n", "m", "l")[: len(read["independent"])]
            vars(self).update(values, _fields=read, _path=path, _source=source)
            vars(self)["_model"] = Model(self)
        except CaseError as error:
            raise error.at(file=source) from None

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"a case is immutable; use case.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError("a case is immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and all(getattr(self, key) == getattr(other, key) for key in schema.FIELDS)

    def __hash__(self) -> int:
        return hash((self.name, self.independent, self.dependent))

    def __repr__(self) -> str:
        return f"<Case {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return assemble, (self._fields, self._path, self._source)

    def replace(self, **fields: Any) -> "Case":
        """A copy with whole fields replaced; None removes one."""
        return assemble(self._fields | fields, self._path, None)

    def to_toml(self) -> str:
        """The text of a case file that loads as this case."""
        return to_toml(self._anchored())

    def transform(self, transformation: Any = None, /, **fields: Any) -> "Case":
        """The image of this case under a point transformation.

        >>> burgers = load("heat").transform(dependent=["w"], map={"w": "-2*ln(u)"})

        Give the name of an entry of `transformations`, a `Transformation`, or the fields of one as keywords.
        """
        from ..groups.transformation import transform

        return transform(self, transformation, fields)

    @property
    def _folder(self) -> Path:
        return self._path.parent if self._path else Path.cwd()

    def _anchored(self) -> dict[str, Any]:
        """The fields, with paths that mean the same from any folder."""
        fields = dict(self._fields)
        if self._path and self.transformations:
            fields["transformations"] = {name: self._anchor_target(t) for name, t in self.transformations.items()}
        code = self.implementation
        if self._path and code:
            if isinstance(code.get("call"), str) and code["call"].rpartition(":")[0].endswith(".py"):
                fields["implementation"] = {**code, "call": os.path.join(self._folder, code["call"])}
            elif "command" in code:
                words = [str(self._folder / w) if (self._folder / w).is_file() else w for w in code["command"]]
                fields["implementation"] = {**code, "command": words}
        return fields

    def _anchor_target(self, transformation: Mapping[str, Any]) -> Mapping[str, Any]:
        target = transformation.get("target")
        if isinstance(target, str) and (self._folder / target).is_file():
            return {**transformation, "target": str(self._folder / target)}
        return transformation


def _required(key: str) -> str:
    return f'this key is required: a list of names, as in {key} = ["{"u" if key == "dependent" else "x"}"]'


def assemble(fields: Mapping[str, Any], path: Path | None, source: str | None, seen: Sequence[Path] = ()) -> Case:
    """A case that knows where it came from."""
    case = Case.__new__(Case)
    case._build(fields, path, source, seen)
    return case


def _laid_over(parent: Case, own: Mapping[str, Any]) -> dict[str, Any]:
    """The parent's fields with the child's entries laid over them; `false` removes an entry."""
    merged = {key: value for key, value in parent._anchored().items() if key not in ("name", "description")}
    if "transformations" in merged and any(key in own for key in _COMPARED):
        # A target is a claim about the parent's equations, and says nothing of changed ones.
        merged["transformations"] = {
            name: {key: value for key, value in entry.items() if key != "target"}
            for name, entry in merged["transformations"].items()
        }
    for key, value in own.items():
        if value is False:
            merged.pop(key, None)
        else:
            merged[key] = _merge(merged.get(key), value, 2 if key in ("solutions", "transformations") else 1)
    return merged


def _merge(old: Any, new: Any, depth: int) -> Any:
    if not (depth and isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    outdated = {_RIVALS.get(key) for key in new} if {"call", "command", "map"} & set(old) else set()
    merged = {key: value for key, value in old.items() if key not in outdated}
    for key, value in new.items():
        if value is False and key in merged and not isinstance(merged[key], bool):
            del merged[key]
        else:
            merged[key] = _merge(old.get(key), value, depth - 1)
    return merged
