"""Where a subcommand writes: checked before the work, and saved after all of it."""

import os
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from .._support.errors import refusal
from .._support.saving import is_input, save_file


def check_outputs(
    read: Iterable[Path],
    files: Sequence[Path],
    folders: Mapping[Path, Collection[str]],
    overwrite: bool,
) -> None:
    """Refuse what cannot be written. Each folder comes with the suffixes of what goes in it."""
    inputs = set(read)
    for path in (*files, *folders):
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # raises for a name that is too long, or in a closed folder
    outputs = [path.resolve() for path in (*files, *folders)]
    for file in files:
        if outputs.count(file.resolve()) > 1:
            remedy = "Give each output a name of its own."
            raise refusal("output named twice", "{file} is named twice.", remedy, file=file)
        _check_file(file, inputs, overwrite)
        if not any(folder.resolve().is_relative_to(file.parent.resolve()) for folder in folders):
            _check_writable(file, file.parent)
    for folder, suffixes in folders.items():
        _check_folder(folder, suffixes, inputs, overwrite)


def save_outputs(
    files: Mapping[Path, str | bytes], folders: Mapping[Path, Mapping[str, bytes]], overwrite: bool
) -> None:
    outputs = dict(files)
    for folder, contents in folders.items():
        folder.mkdir(parents=True, exist_ok=True)
        outputs |= {folder / name: content for name, content in contents.items()}
    for file, content in outputs.items():
        save_file(file, content, overwrite)
    for folder, contents in folders.items():
        suffixes = {Path(name).suffix for name in contents}
        older = [
            file for file in folder.iterdir() if file.suffix in suffixes and file not in outputs
        ]
        if older:
            print(
                f"{folder} also holds files that this run did not write or mask, such as "
                f"{min(older).name}.",
                file=sys.stderr,
            )


def _check_file(file: Path, inputs: set[Path], overwrite: bool) -> None:
    if is_input(file, inputs):
        remedy = "Choose another name."
        raise refusal("output is an input", "{file} is part of the study.", remedy, file=file)
    if file.is_dir():
        raise refusal("output is a folder", "{file} is a folder.", "Name a file.", file=file)
    if file.exists() and not overwrite:
        remedy = "Choose another name, or add --overwrite."
        raise refusal("output exists", "{file} exists.", remedy, file=file)


def _check_folder(
    folder: Path, suffixes: Collection[str], inputs: set[Path], overwrite: bool
) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    _check_writable(folder, nearest)
    present = [file for suffix in suffixes for file in folder.glob(f"*.{suffix}")]
    if any(is_input(file, inputs) for file in present):
        template, remedy = "{folder} holds the study's data.", "Choose another folder."
        raise refusal("output is an input", template, remedy, folder=folder)
    if present and not overwrite:
        raise refusal(
            "output exists",
            "{folder} already holds {file}.",
            "Choose another folder, or add --overwrite.",
            folder=folder,
            file=present[0].name,
        )


def _check_writable(output: Path, folder: Path) -> None:
    if not folder.is_dir():
        template = "Cannot write {output}: {folder} is not a folder."
        raise refusal("no such folder", template, output=output, folder=folder)
    if not os.access(folder, os.W_OK):
        template = "Cannot write {output}: you may not write in {folder}."
        raise refusal("folder is read-only", template, output=output, folder=folder)
