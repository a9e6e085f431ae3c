"""Dataclasses for the small values that every message makes several of."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Value = TypeVar("Value")


@dataclass_transform(frozen_default=True)
def value(declared: type[Value]) -> type[Value]:
    """Frozen for the type checker alone: frozen at run time, they take five times as long to make
    and to pickle."""
    made: Any = dataclass(slots=True, unsafe_hash=True)(declared)
    in_order = attrgetter(*made.__slots__)
    made.__reduce__ = lambda self: (made, in_order(self))
    return made  # type: ignore[no-any-return]
