"""The data sets of R's package SCCS, from the user's own copy of it."""

import os
import tarfile
from pathlib import Path

import pandas as pd

from ..._support.errors import refusal, require_choice
from .files import read_table
from .limits import check_bytes

_ENDINGS = (".txt", ".tsv", ".csv", ".gz", ".xz", ".bz2", ".rda", ".rdata")


def read_r_dataset(name: str, source: str | os.PathLike[str]) -> pd.DataFrame:
    """A data set such as "condat", as a table for `read_cases`.

    The data is by Ghebremichael Weldeselassie, Whitaker and Farrington, under the GPL.

    Args:
        name: The data set's name in R's package SCCS.
        source: The package's source archive (SCCS_1.7.tar.gz), that unpacked, or any folder of its
            data files.

    Returns:
        The table, as `read_table` gives it.
    """
    path = Path(source).expanduser()
    if path.is_dir():
        files = [
            file for pattern in ("*", "data/*", "*/data/*") for file in sorted(path.glob(pattern))
        ]
        by_name = {_stem(file.name): file for file in files if _stem(file.name)}
        require_choice("name", name, by_name)
        return read_table(by_name[name])
    try:
        with tarfile.open(path) as archive:  # read in memory: nothing is unpacked onto the disk
            members = {
                _stem(Path(m.name).name): m for m in archive if m.isfile() and "/data/" in m.name
            }
            require_choice("name", name, [stem for stem in members if stem])
            check_bytes(members[name].size)
            file = archive.extractfile(members[name])
            assert file is not None
            return read_table(file.read())
    except (OSError, EOFError, tarfile.TarError):
        raise refusal(
            "not the R package",
            "{path} is neither a folder nor a source archive of R's package SCCS.",
            key="source",
            path=str(path),
        ) from None


def _stem(file: str) -> str:
    """The name of the data set in a file; empty if the file is of another kind."""
    if not file.casefold().endswith(_ENDINGS) or ".tar" in file:
        return ""
    return file.split(".")[0]
