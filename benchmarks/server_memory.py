"""The memory of `sccs-workbench serve` as tabs are opened, edited and closed. Linux only."""

import asyncio
import re
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

from harness import ROOT, machine, publish, table

sys.path.insert(0, str(ROOT / "tests"))
from tabs import get, use_a_tab

COUNTS = 1, 20, 40, 60, 80
REST = 25  # seconds, by when the server has ended the last tab's session


def megabytes(process: subprocess.Popen) -> int:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return round(int(re.search(r"VmRSS:\s*(\d+)", status)[1]) * 1024 / 1e6)


def measure(server: subprocess.Popen) -> list[int]:
    address = re.search(r"http://\S+", server.stdout.readline())[0]
    cookie = get(address, f"/?{urlsplit(address).query}").headers["Set-Cookie"].split(";")[0]
    sizes = []
    for number in range(1, max(COUNTS) + 1):
        edits = {"exposure.0.knots.typed": str(5 + number % 5)}
        asyncio.run(use_a_tab(address, edits, Cookie=cookie))
        if number in COUNTS:
            time.sleep(REST)
            sizes.append(megabytes(server))
            print(number, sizes[-1], flush=True)
    return sizes


def main() -> None:
    command = [sys.executable, "-m", "sccs_widgets", "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            sizes = measure(server)
        finally:
            server.terminate()
            server.wait()  # it prints as it stops, so its pipe must stay open
    sizes_table = table(["Tabs opened and closed", *COUNTS], [["Resident memory, MB", *sizes]])
    publish("performance.md", "memory", f"{sizes_table}\n\n{machine()}.")


if __name__ == "__main__":
    main()
