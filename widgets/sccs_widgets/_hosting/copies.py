"""The files that a user gets a copy of: the course, and the page for plain Panel."""

from collections.abc import Iterable
from pathlib import Path

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

_PACKED = Path(sccs.__file__).parent / "_bundled"  # in an installed package
_CHECKOUT = Path(__file__).parents[3]


def copy_notebooks(folder: Path) -> None:
    source = _PACKED if _PACKED.is_dir() else _CHECKOUT
    _copy(sorted(source.glob("notebooks/*.ipynb")), folder)


def copy_page(folder: Path) -> None:
    source = _PACKED / "page" if _PACKED.is_dir() else _CHECKOUT
    _copy([source / "dashboard.py", source / "login.html"], folder)


def _copy(files: Iterable[Path], folder: Path) -> None:
    """Never over a file that exists."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        template = "Cannot make the folder {folder}: {reason}."
        raise refusal(
            "cannot make folder", template, folder=folder, reason=error.strerror
        ) from None
    for file in files:
        copy = folder / file.name
        if not copy.exists():
            sccs.export.save(copy, file.read_bytes())
        elif not copy.is_file() or copy.read_bytes() != file.read_bytes():
            print(f"Kept your {copy}. Rename it to get a fresh copy.", flush=True)
