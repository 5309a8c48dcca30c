"""A figure as a picture, and any export as a file."""

import os
from collections.abc import Mapping
from typing import Any

from .._analyses.network.share import as_text
from .._figures.figure import Figure, described
from .._figures.picture import picture
from .._support.errors import require_choice, require_number
from .._support.saving import save_file


def image(figure: Figure, format: str = "svg", *, width: float = 6.5, dpi: float = 300) -> bytes:
    """A figure from `plots` as "svg", "pdf" or "png". `width` is in inches.

    The picture follows any title, axis labels, ranges and height that you have set on the figure.
    It does not follow other changes, such as glyphs that you have added. A forest plot whose height
    you have not set grows to hold its wrapped names.

    Args:
        figure: A result of a function of `plots`, or one of `figures`.
        format: "svg", "pdf" or "png".
        width: In inches, from 2 to 30. The height is the figure's, at 100 pixels to the inch.
        dpi: Dots to the inch of a PNG, from 30 to 1,200.

    Returns:
        The contents of the file, which `save` writes.

    Example:
        >>> import sccs_workbench as sccs
        >>> figure = sccs.plots.curve(sccs.example("convulsions").fit(), "mmr")
        >>> figure.title.text = "Convulsions after MMR"
        >>> b"Convulsions after MMR" in sccs.export.image(figure, "svg")
        True
    """
    require_choice("format", format, ("svg", "pdf", "png"))
    width, dpi = require_number("width", width, 2, 30), require_number("dpi", dpi, 30, 1200)
    return picture(described(figure), format, width, dpi)


def save(
    path: str | os.PathLike[str],
    content: str | bytes | Mapping[str, Any],
    *,
    overwrite: bool = False,
) -> None:
    """Write text or bytes, all or nothing. A file that exists is kept unless `overwrite`.

    Args:
        path: The file to write.
        content: Text, such as a report; the bytes of an image; or a share or a record, which is
            written as JSON.
        overwrite: Whether to replace a file that exists.
    """
    save_file(path, as_text(content) if isinstance(content, Mapping) else content, overwrite)
