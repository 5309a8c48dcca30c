"""Where a study that is made from cases looks for their tables."""

import os
from contextlib import suppress
from pathlib import Path

from .._data.cases.cases import LINKED, Cases


def places(cases: Cases, file: str | os.PathLike[str] | None) -> tuple[Path, dict[str, str]]:
    """The study's folder, and each table's file as seen from there.

    A table that was not read from a file is looked for beside the data, under its label.
    """
    if cases.omop is not None and isinstance(cases.omop_source, str):
        folder = Path(cases.omop_source)
        for _ in Path(cases.omop["folder"]).parts:  # back to the working folder of that time
            folder = folder.parent
        return folder if not Path(cases.omop["folder"]).is_absolute() else Path.cwd(), {}
    options, sources = cases.options, dict(cases.sources)
    labels = {table: options[table]["label"] for table in LINKED if table in options}
    beside = Path(file or "").parent
    files = {table: (beside / label).as_posix() for table, label in labels.items() if label}
    if file or cases.label:
        files["data"] = os.fspath(file or cases.label)
    if not sources or (file and Path(file).absolute() != sources.get("data")):
        return Path.cwd(), files
    folder = Path.cwd() if file else next(iter(sources.values())).parent
    for table, source in sources.items():
        if source.parent != (folder / beside):
            files[table] = relative(source, folder)
        elif not file:
            files[table] = source.name
    return folder, files


def relative(place: Path, folder: Path) -> str:
    with suppress(ValueError):  # on another Windows drive
        place = Path(os.path.relpath(place.resolve(), folder.resolve()))
    return place.as_posix()
