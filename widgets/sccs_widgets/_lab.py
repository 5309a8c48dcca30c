"""JupyterLab, on a copy of the notebooks, with nothing fetched from outside."""

import os
import sys
from pathlib import Path
from typing import Any

import sccs_workbench as sccs

from ._serve import LOOPBACK, free_port

_ROUTE = "/sccs-workbench/panel/"


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy those that are not there. Returns those left alone that differ from this release's."""
    packed = Path(sccs.__file__).parent / "_bundled" / "notebooks"
    source = packed if packed.is_dir() else Path(__file__).parents[2] / "notebooks"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise sccs.InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    changed = []
    for notebook in sorted(source.glob("*.ipynb")):
        copy = folder / notebook.name
        if not copy.exists():
            sccs.export.save(copy, notebook.read_bytes())
        elif not copy.is_file() or copy.read_bytes() != notebook.read_bytes():
            changed.append(copy)
    return changed


def lab(folder: Path, port: int | None, show: bool) -> None:
    port = free_port(port, 8888)
    for notebook in copy_notebooks(folder):
        print(f"Kept your {notebook}. Rename it to get a fresh copy.", flush=True)
    # A user's own Panel panes ask its CDN for stylesheets even when told to inline everything.
    os.environ["PANEL_CDN_ROOT"] = f"http://{LOOPBACK}:{port}{_ROUTE}"
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )

    from jupyterlab.labapp import LabApp

    LabApp.launch_instance(
        [
            f"--ip={LOOPBACK}",
            f"--port={port}",
            f"--ServerApp.root_dir={folder.resolve()}",
            f"--ServerApp.jpserver_extensions={__name__}=True",
            "--ServerApp.allow_root=True",
            "--ServerApp.port_retries=0",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            "--LabApp.extension_manager=readonly",
            *([] if show else ["--no-browser"]),
        ]
    )


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    from importlib.util import find_spec

    from tornado.web import StaticFileHandler

    def without_news(_: Any, page: dict[str, Any]) -> dict[str, Any]:
        news = "@jupyterlab/apputils-extension:announcements"
        return {**page, "disabledExtensions": [*page.get("disabledExtensions", ()), news]}

    server.web_app.settings["page_config_hook"] = without_news
    files = Path(getattr(find_spec("panel"), "origin", "")).parent / "dist"
    server.web_app.add_handlers(
        ".*$", [(f"{_ROUTE}[^/]+/dist/(.*)", StaticFileHandler, {"path": str(files)})]
    )
