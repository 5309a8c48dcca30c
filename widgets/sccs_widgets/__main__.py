"""`python -m sccs_widgets` is the `sccs-workbench` command."""

import gc
import sys


def start() -> int:
    gc.disable()  # little of what importing makes is garbage, and looking takes a sixth of the time
    from ._hosting.command import main

    gc.freeze()
    gc.enable()
    return main()


if __name__ == "__main__":
    sys.exit(start())
