"""A site's share of a network study."""

from collections.abc import Sequence
from typing import Any

from .._analyses.checks.result import Checks
from .._analyses.compare.variants import MAIN
from .._analyses.network.site import site_share
from .._api.fit import Fit
from .._api.variants import Variants
from .._study.protocol import protocol_of
from .._study.study import Study
from .._support.errors import require_kind, require_text
from .._support.threads import one_thread
from ._contents import with_companions


def share(fit: Fit, *, site: str, study: Study | None = None) -> dict[str, Any]:
    """What one site sends to the centre of a network, for `pool`. It holds no id, date or row.

    A share is not masked. If the study has a mask and the share would imply a count under it, it
    is refused, unless the study has `small_counts = true` in [share].

    Args:
        fit: The fit of the study to this site's data.
        site: The site's name.
        study: The protocol. Its variants, contrasts and negative controls are fitted and shared
            too, and its checks are run. By default, it is the study of the fit's model.

    Returns:
        Plain values, which `save` writes as a file. The key "reveals" says what they give away.

    Example:
        >>> import sccs_workbench as sccs
        >>> study = sccs.example("fractures")
        >>> sccs.export.share(study.fit(), site="North", study=study)["site"]
        'North'
    """
    require_kind("fit", fit, Fit)
    require_kind("study", study, Study, optional=True)
    study = study or Study.from_model(fit.model, fit.cases)
    return share_of(fit, [], site, study)


@one_thread
def share_of(
    fit: Fit, made: Sequence[Any], site: str, study: Study, mask_below: int = 0
) -> dict[str, Any]:
    """`made` has the study's variants and checks, if they have been made already."""
    site = require_text("site", site).strip()
    study.analysis.require_own(fit)
    variants = next((result for result in made if isinstance(result, Variants)), None)
    if variants is None and study.variants:
        variants = study.fit_variants(main=fit)
    outcomes = variants.outcomes if variants else {MAIN: fit}
    fits = {name: one.results if isinstance(one, Fit) else None for name, one in outcomes.items()}
    checks = [one for one in with_companions(fit, made, study) if isinstance(one, Checks)]
    protocol = protocol_of(study, max(mask_below, fit.cases.mask_below))
    return site_share(site, fits, checks[0] if checks else None, protocol).written()
