"""The dashboards under plain Panel:

    panel serve dashboard.py --address 127.0.0.1 [--args FILE]

At the first visit it prints an address with a secret. Whoever lacks that sees the examples alone.
Without `--address`, Panel listens on every network interface, and encrypts nothing.
"""

import sys

import panel as pn

from sccs_widgets import Explorer
from sccs_workbench import InputError

try:
    page = Explorer(*sys.argv[1:2])
except InputError as error:
    page = pn.pane.Str(
        f"SCCS Workbench cannot open the file that it was started with.\n\n{error}\n\n"
        "Correct the file and reload this page, or start the server again with another.",
        margin=40,
        stylesheets=["pre { font: 16px/1.5 sans-serif; white-space: pre-wrap; max-width: 45em }"],
    )
page.servable(title="SCCS Workbench")
