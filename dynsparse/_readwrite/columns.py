"""Which column of a table plays which role."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._arcs import brief
from .reading import Reading

# The names that each role goes by, best first, in lower case and without spaces or underscores.
_NAMES = {
    "tail": ("tail", "tails", "source", "sources", "src", "from", "fromnodeid"),
    "head": ("head", "heads", "target", "targets", "dst", "destination", "to", "tonodeid"),
    "weight": ("weight", "weights"),
    "id": ("id",),
    "op": ("op",),
    "vertices": ("vertices", "nodes", "members"),
    "vertex": ("vertex", "node", "vertexid", "nodeid"),
    "direction": ("direction", "side"),
}
_ARC_NAMES = ("arc", "edge", "hyperedge", "arcid", "edgeid", "hyperedgeid", "id")
# The roles that each shape of table needs, and those that it may have.
_SHAPES = (
    (("tail", "head"), ("weight", "id", "op")),
    (("id", "vertex"), ("direction", "weight")),
    (("vertices",), ("weight", "id", "op")),
)
_LIKE = {
    "weight": re.compile(r".*weight.*|w|wt|value|count|capacity|strength"),
    "direction": re.compile(r".*direction.*|dir|role|type"),
}
_NUMBER = re.compile(r"[1-9][0-9]{0,8}")
_SHOWN = 12


class Layout(NamedTuple):
    """The position of each role, among columns with these names."""

    positions: dict[str, int]
    names: Sequence[str]

    def column(self, role: str | None) -> str | None:
        """The name of a role's column, for a message."""
        if role not in self.positions:
            return None
        name = self.names[self.positions[role]].strip()
        return name if name.isalnum() and len(name) < 30 else brief(name)

    def used(self) -> list[int]:
        """The positions that have a role, in order."""
        return sorted(set(self.positions.values()))

    def only_used(self) -> "Layout":
        """The layout of the table that is left when the other columns are dropped."""
        used = self.used()
        positions = {role: used.index(at) for role, at in self.positions.items()}
        return Layout(positions, [self.names[at] for at in used])


def find_layout(names: Sequence[str], reading: Reading) -> Layout | None:
    """The layout under a header, or None if these names are not a header."""
    keys = list(map(_key, names))
    chosen = {role: _chosen(column, names, keys) for role, column in reading.columns.items()}
    named = {role for role, column in reading.columns.items() if column is not None}
    for needed, optional in _SHAPES:
        roles = (*needed, *optional)
        if not named.issubset(roles) or (reading.format == "incidence" and "vertex" not in roles):
            continue
        positions = {}
        for role in roles:
            aliases = _ARC_NAMES if role == "id" and "vertex" in roles else _NAMES[role]
            found = (keys.index(alias) for alias in aliases if alias in keys)
            free = (at for at in found if at not in chosen.values())
            if (at := chosen[role] if role in chosen else next(free, None)) is not None:
                positions[role] = at
        if positions.keys() >= {*needed, *named}:
            return Layout(positions, names)
    return None


def is_numbered(reading: Reading) -> bool:
    """Whether the columns that a table needs are all given by number: then it has no header."""
    numbered = {role for role, column in reading.columns.items() if _NUMBER.fullmatch(str(column))}
    return any(numbered.issuperset(needed) for needed, _ in _SHAPES)


def check_layout(layout: Layout, reading: Reading) -> Layout:
    """Refuse a role that two columns claim, and warn of a column that seems meant for one."""
    keys = list(map(_key, layout.names))
    for role, at in layout.positions.items():
        if role not in reading.columns and keys.count(keys[at]) > 1:
            raise reading.error(
                f"two columns are called {layout.column(role)};"
                f" choose one by its number, as in --column {role}={at + 1}"
            )
    unused = sorted(set(range(len(keys))) - set(layout.positions.values()))
    for role in ("weight", "direction") if "vertex" in layout.positions else ("weight",):
        like = [layout.names[at].strip() for at in unused if _LIKE[role].fullmatch(keys[at])]
        if like and role not in layout.positions and role not in reading.columns:
            reading.warn(
                f"column {brief(like[0])} is not used; if it is the {role},"
                f" pass --column {role}=NAME, and if not, --column {role}="
            )
    return layout


def require_layout(names: Sequence[str], reading: Reading) -> Layout:
    """The layout of a frame or of a file that stores its columns' names."""
    if (layout := find_layout(names, reading)) is None:
        raise reading.error(missing_columns(names, reading))
    return check_layout(layout, reading)


def missing_columns(names: Sequence[str], reading: Reading) -> str:
    """Say why these names are no header."""
    keys = list(map(_key, names))
    shown = ", ".join(brief(name.strip()) for name in names[:_SHOWN]) or "nothing"
    shown += ", ..." if len(names) > _SHOWN else ""
    for role, column in reading.columns.items():
        if column is not None and _chosen(column, names, keys) is None:
            return f"there is no column {brief(column)} for the {role} among {shown}"
    like_incidence = reading.format == "incidence" or {"vertex", "node", "direction"} & set(keys)
    first, second = ("id", "vertex") if like_incidence else ("tail", "head")
    return (
        f"found no {first} and {second} columns among {shown};"
        f" name them with --column {first}=NAME --column {second}=NAME (columns=...)"
    )


def _chosen(column: str | int | None, names: Sequence[str], keys: list[str]) -> int | None:
    if isinstance(column, str):
        if column in names:
            return names.index(column)
        if _key(column) in keys:
            return keys.index(_key(column))
        column = int(column) if _NUMBER.fullmatch(column) else None
    return column - 1 if column is not None and 0 < column <= len(names) else None


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "", name).lstrip("#%").casefold()
