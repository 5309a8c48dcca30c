"""Parameters that stand for what is on screen."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import param

import sccs_workbench as sccs


class OnScreen(param.Dynamic):
    """Read and assigned as a property is, so that it is never behind the controls. Its watchers
    hear of what has reached the screen, and not of what was asked for.

    Where param itself lists the values of a `Dynamic`, it takes those that were last announced.
    """

    __slots__ = ("assign", "read")

    def __init__(
        self, read: Callable[[Any], Any], assign: Callable[[Any, Any], None] | None = None
    ) -> None:
        super().__init__(None, doc=read.__doc__, instantiate=True, precedence=-1)
        self.read, self.assign = read, assign

    def __get__(self, owner: Any, kind: Any = None) -> Any:
        return None if owner is None else self.read(owner)

    def __set__(self, owner: Any, value: Any) -> None:
        if self.assign is None:
            raise AttributeError(f"{self.name!r} follows the controls, and cannot be assigned.")
        self.assign(owner, value)

    def announce(self, owner: Any) -> None:
        """Tell the watchers, if there is a new value."""
        with suppress(sccs.InputError):
            value, last = self.read(owner), owner.param.get_value_generator(self.name)
            if value is not last and value != last:
                super().__set__(owner, value)
