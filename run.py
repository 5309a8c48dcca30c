"""Set the workbench up in `.venv`, then use it. Needs only Python 3.11 or later.

python run.py                 open the dashboard
python run.py test            run all the tests; further arguments go to pytest
python run.py test --quick    those without Monte Carlo, a browser or a long wait
python run.py COMMAND         any `sccs-workbench` command, such as `fit STUDY.toml`
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Install the project, unless its present requirements are installed already."""
    wanted = f"{ROOT}\n{(ROOT / 'pyproject.toml').read_text()}"
    stamp = HOME / f"installed{extras}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv. This takes a few minutes, once.", file=sys.stderr, flush=True)
    try:
        if not any(HOME.glob("installed*")):
            # As `python -m venv` does: a copy of some interpreters cannot find their library.
            venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
        pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        project = ["--prefer-binary", "--editable", f".{extras}"]
        subprocess.run([*pip, *project], cwd=ROOT, check=True, stdout=sys.stderr)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed. Put right what is reported above, and run this again.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("The workbench needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.call([str(PYTHON), "-m", "pytest", "-n", "2", *arguments[1:]], cwd=ROOT)
    install("[formats]")
    if not arguments or arguments[0] in ("--port", "--no-browser"):
        arguments = ["serve", *arguments]
    return subprocess.call([str(PYTHON), "-m", "sccs_widgets", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
