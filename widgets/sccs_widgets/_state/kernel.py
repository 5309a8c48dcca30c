"""Whether the program runs in a notebook."""

import sys
from typing import Any


def shell() -> Any:
    """IPython's shell, if this is a notebook's kernel."""
    found = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return found if hasattr(found, "kernel") else None
