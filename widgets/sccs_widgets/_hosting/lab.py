"""JupyterLab, on a copy of the notebooks, with nothing fetched from outside."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .copies import copy_notebooks
from .serve import LOOPBACK, free_port

_ROUTE = "/sccs-workbench/panel/"


def lab(folder: Path, port: int | None, show: bool) -> None:
    port = free_port(port, 8888)
    copy_notebooks(folder)
    # A user's own Panel panes ask its CDN for stylesheets even when told to inline everything.
    os.environ["PANEL_CDN_ROOT"] = f"http://{LOOPBACK}:{port}{_ROUTE}"
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )
    with _writable_homes():
        _launch(folder, port, show)


@contextmanager
def _writable_homes() -> Iterator[None]:
    """Jupyter cannot start unless it can write in its folders. What they hold is still read."""
    from jupyter_core.paths import jupyter_config_dir, jupyter_data_dir

    homes = [
        (jupyter_config_dir(), "JUPYTER_CONFIG_DIR", "JUPYTER_CONFIG_PATH"),
        (jupyter_data_dir(), "JUPYTER_DATA_DIR", "JUPYTER_PATH"),
    ]
    with tempfile.TemporaryDirectory(prefix="sccs-workbench-", ignore_cleanup_errors=True) as spare:
        for home, written, searched in homes:
            if not _is_writable(Path(home)):
                print(f"{home} is read-only: what Jupyter keeps there lasts for this run only.")
                os.environ[written] = tempfile.mkdtemp(dir=spare)
                os.environ[searched] = os.pathsep.join(filter(None, [os.getenv(searched), home]))
        yield


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _launch(folder: Path, port: int, show: bool) -> None:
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
