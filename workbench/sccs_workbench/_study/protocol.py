"""What must be the same at every site of a network, as a digest of each key of the study."""

from collections.abc import Iterator
from typing import Any

from .._analyses.compare.differences import kept_values
from .._analyses.network.share import digest
from .._analyses.network.site import Protocol
from .._schema.sections import CONTRAST, SHARE
from .sections import analysis_sections
from .study import Study
from .variants import by_name

# Like the keys that find and open a file, these may differ without changing the analysis.
_LOCAL = ("date_format", "decimal", "synthetic", "label", "outcome")


def protocol_of(study: Study, mask_below: int) -> Protocol:
    days = study.report.get("days", {})
    keys = dict(_keys(study))
    keys |= {f"variant {name!r}": dict(_keys(one)) for name, one in study.variants.items()}
    asked = {"report.days": days, CONTRAST.name: study.reporting.get(CONTRAST.name)}
    keys |= {name: value for name, value in asked.items() if value}
    return Protocol(
        digests={name: digest(value) for name, value in keys.items()},
        contrasts=study.contrasts,
        days=days,
        mask_below=max(mask_below, study.report.get("mask_below", 0)),
        allows_small_counts=SHARE.name in study.reporting,
    )


def _keys(study: Study) -> Iterator[tuple[str, Any]]:
    """Those that are not at their defaults, and each term, by their paths."""
    settings = study.to_dict()
    for name, section in analysis_sections().items():
        if name not in settings:
            continue
        tables = by_name(settings, study.model.terms, section)
        for of, table in tables.items() if section.is_repeated else [(None, tables)]:
            path = name if of is None else f"{name}.{of}"
            if section.term is not None:
                yield path, True
            for key, value in section.given(table, of).items():
                if section[key].stage != "file" and key not in _LOCAL:
                    yield f"{path}.{key}", kept_values(table) if key == "where" else value
