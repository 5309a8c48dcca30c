"""The one cache of the dashboards."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass
class Cache(Generic[T]):
    """The values that were used last. Keys are compared, not hashed, so they may hold dictionaries.

    A value may be `of` something large, such as cases or a fit. Keeping it forgets the values of
    any other, so that they hold no memory. Threads share a cache: each replaces its entries whole,
    so at worst a value is forgotten. For the same reason, a shallow copy goes its own way.
    """

    size: int = 1
    _entries: tuple[tuple[object, Any, T], ...] = ()

    def known(self, key: Any, of: object = None) -> T | None:
        for owner, known_key, value in self._entries:
            if owner is of and known_key == key:
                return value
        return None

    def keep(self, key: Any, value: T, of: object = None) -> T:
        others = [entry for entry in self._entries if entry[0] is of and entry[2] is not value]
        self._entries = ((of, key, value), *others)[: self.size]
        return value

    def get(self, key: Any, compute: Callable[[], T], of: object = None) -> T:
        value = self.known(key, of)
        return self.keep(key, compute() if value is None else value, of)
