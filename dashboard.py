"""The dashboards under plain Panel:

    panel serve dashboard.py --address 127.0.0.1 [--args FILE]

Without `--address`, Panel listens on every network interface.
"""

import sys

from sccs_widgets import Explorer

Explorer(*sys.argv[1:2]).servable(title="SCCS Workbench")
