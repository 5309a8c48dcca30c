"""An export's tables and figures as files by name, for a folder or an archive."""

from .. import export
from .._figures.figure import draw
from ..export._contents import Contents

FIGURE_SUFFIXES = ("pdf", "svg", "png")


def table_files(contents: Contents) -> dict[str, bytes]:
    # Without the byte-order mark, Excel misreads accented letters.
    files = {
        f"{name}.csv": export.csv(table.frame()).encode("utf-8-sig")
        for name, table in contents.tables.items()
    }
    return _marked(files, contents)


def figure_files(contents: Contents) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for name, drawn in contents.figures.items():
        figure = draw(drawn.description)
        files |= {f"{name}.{suffix}": export.image(figure, suffix) for suffix in FIGURE_SUFFIXES}
    return _marked(files, contents)


def _marked(files: dict[str, bytes], contents: Contents) -> dict[str, bytes]:
    """Neither a CSV file nor a figure has room to say that it is synthetic, or what was masked."""
    if contents.main.is_synthetic:
        files = {f"synthetic-{name}": content for name, content in files.items()}
    return files | {"masking.txt": f"{contents.masking}\n".encode()} if contents.masking else files
