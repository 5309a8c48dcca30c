"""Install the project outside the checkout, from its wheel and from git, and use it there.

The argument is an environment in which the wheel has been installed, without extras.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("sccs_workbench/", "sccs_widgets/")
sys.path.insert(0, str(ROOT / "tests"))

from browser import BROWSERS, SHELL, Visitor, chromium, jupyterlab, running  # noqa: E402


def use(programs: Path, folder: Path) -> None:
    def output(*command: object) -> str:
        return subprocess.check_output([str(part) for part in command], cwd=folder, text=True)

    find = "import sccs_workbench as s; print(s.example().data_file.with_suffix('.toml'))"
    study = Path(output(programs / "python", "-c", find).strip())
    assert study.is_relative_to(programs.parent), study
    record = json.loads(output(programs / "sccs-workbench", "fit", study, "--json"))
    assert record["converged"] and record["events"] == 3826
    fit = "import sccs_workbench as s; study = s.example()\n"
    fit += "fit = study.model.with_settings(smoothing='cv').fit(study.cases())\n"
    spline = json.loads(output(programs / "python", "-c", fit + "print([*fit.curve('mmr').ri])"))
    serve = programs / "sccs-workbench", "serve", "--no-browser", "--port", 0
    with chromium([SHELL, *BROWSERS]) as browser:
        with running(*serve, cwd=folder) as address:
            Visitor(browser, address).sees("exposure", spline)
        with jupyterlab(folder / "course", [programs / "sccs-workbench"]) as notebook:
            visitor = Visitor(browser, notebook("01-start-here.ipynb"))
            visitor.reads("from a file to a finding")
            visitor.reads("| Idle")


def installed(environment: Path) -> set[tuple[str, str]]:
    """The path and the hash of each file of the packages, and of the entry points."""
    (record,) = environment.glob("lib/python3.??/site-packages/sccs_workbench-*.dist-info/RECORD")
    return {
        (path, digest)
        for path, digest, _ in csv.reader(record.read_text().splitlines())
        if digest and (path.startswith(PACKAGES) or path.endswith("entry_points.txt"))
    }


def main(environment: Path) -> None:
    programs = environment.resolve() / "bin"
    with tempfile.TemporaryDirectory() as folder:
        use(programs, Path(folder))
    from_wheel = installed(environment)
    assert from_wheel
    pip = [programs / "pip", "install", "--quiet", "--force-reinstall", "--no-deps"]
    subprocess.run([*pip, f"git+{ROOT.as_uri()}"], check=True)
    if installed(environment) == from_wheel:
        subprocess.run([programs / "sccs-workbench", "--version"], check=True)
    else:  # some change is not committed, or the wheel leaves something out
        with tempfile.TemporaryDirectory() as folder:
            use(programs, Path(folder))
    print("The wheel and the git URL both install and run.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
