"""Saving that never leaves half a file, and never overwrites unasked."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import refusal

_NEVER_TABLES = (".html", ".pdf", ".png", ".svg", ".toml")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not Path(path).name:
        raise refusal(
            "not a file name", "Cannot write to {path!r}.", "Give the name of a file.", path=path
        )
    return Path(path)


@contextmanager
def writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise refusal(
            "cannot write", "Cannot write {path}: {reason}.", path=target, reason=error.strerror
        ) from None


def is_input(file: Path, inputs: Iterable[Path]) -> bool:
    """Whether writing there would replace an input, or what may be a table in a folder of them."""
    if not os.path.exists(file):  # noqa: PTH110 (Path's raises for a name that is too long)
        return False
    may_be_table = file.suffix.casefold() not in _NEVER_TABLES
    places = [file, *((*file.absolute().parents, *file.resolve().parents) if may_be_table else ())]
    sources = filter(os.path.exists, inputs)
    return any(place.samefile(source) for source in sources for place in places)


def save_file(path: str | os.PathLike[str], content: str | bytes, overwrite: bool) -> None:
    target = as_path(path)
    if os.path.exists(target) and not overwrite:  # noqa: PTH110 (Path's raises in a closed folder)
        raise refusal(
            "file exists",
            "{path} exists.",
            "Choose another name, or ask to overwrite it.",
            path=target,
        )
    draft = target.with_name(f".sccs-{secrets.token_hex(8)}")
    try:
        with writing(target):
            if target.exists():  # the new content is never open to more people than the old
                draft.touch(mode=0o600)
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
