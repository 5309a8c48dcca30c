"""Everything that is computed once and kept is kept in one of these three ways.

What depends on users' data belongs to an object, and is dropped with it: a `lazy` attribute, or an
entry in the object's `Cache`. Only a `constant`, which depends on no data, lasts for the process.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, Generic, TypeVar, cast

_T = TypeVar("_T")
_Function = TypeVar("_Function", bound=Callable[..., Any])
_MOST_CONSTANTS = 4  # of one function; some are tens of megabytes


class lazy(Generic[_T]):
    """`functools.cached_property` without its lock, which in Python 3.11 all instances share:
    one dashboard visitor's slow fit would hold up everyone else's."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = self._compute(instance)
        return instance.__dict__.setdefault(self._compute.__name__, value)


class Cache:
    """Results that take arguments, by a key that holds all that they depend on. Beyond `most`, the
    oldest are dropped."""

    def __init__(self, most: int | None = None) -> None:
        self._results: dict[Hashable, Any] = {}
        self._most = most

    def get(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        result = self._results.get(key, self)
        if result is self:
            result = self._results.setdefault(key, compute())
            for old in list(self._results)[: -self._most] if self._most else ():
                self._results.pop(old, None)
        return cast(_T, result)


def constant(function: _Function) -> _Function:
    """Keep the latest results of a function whose arguments are sizes and seeds, never data."""
    return cast(_Function, lru_cache(maxsize=_MOST_CONSTANTS)(function))


def is_computed(instance: object, attribute: str) -> bool:
    """Whether a `lazy` attribute can be had for nothing."""
    return attribute in instance.__dict__
