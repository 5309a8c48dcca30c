"""The files that come with the package."""

import os
from pathlib import Path

EXAMPLE_PREFIX = "synthetic-"


def bundled(folder: str) -> Path:
    """A folder that the wheel carries inside the package, and a checkout at its top."""
    package = Path(__file__).parents[2]
    packed = package / "_bundled" / folder
    return packed if packed.is_dir() else package.parents[1] / folder


def is_example(source: object) -> bool:
    """Whether it is the path of a synthetic example, where the package keeps that."""
    if not isinstance(source, str | os.PathLike):
        return False
    file = Path(source).resolve()
    # In a checkout, users may keep real data in the same folder.
    return file.parent == bundled("data").resolve() and file.name.startswith(EXAMPLE_PREFIX)
