"""Whether the program runs in a notebook."""

import sys
from typing import Any


def shell() -> Any:
    """IPython's shell, if this is a notebook's kernel."""
    ipython = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return ipython if hasattr(ipython, "kernel") else None
