"""`pool`, and its result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._data.files.files import read_table
from ..._reporting.presentation import Request, Summarised
from ..._support.errors import refusal, require_flag
from ..._support.estimates import StatedIncidence
from ..._support.levels import GivenLevel
from ..._support.notices import paragraph
from ..._support.threads import one_thread
from ..._terms.windows import Range
from ..compare.variants import MAIN
from .calibration import Calibration
from .network import Network, require_sites
from .pooled_presentation import PooledPresentation
from .pooled_tables import NetworkTables
from .published import published_shares
from .share import GivenShare, Share, read_share


class Pooled(Summarised):
    """The result of `pool`. What cannot be estimated is NaN."""

    __internal__ = ("network",)

    def __init__(self, network: Network) -> None:
        self.network, self._tables = network, NetworkTables(network)

    @property
    def sites(self) -> tuple[str, ...]:
        """The names of those that are pooled."""
        return tuple(share.site for share in self.network.shares)

    @property
    def concerns(self) -> dict[str, list[str]]:
        """For each site whose checks raised a concern, the assumptions in doubt."""
        return {share.site: share.concerns for share in self.network.every if share.concerns}

    @property
    @one_thread
    def finding(self) -> str:
        """What the sites show together, in plain sentences."""
        return paragraph(self._said("finding"))

    @property
    @one_thread
    def warnings(self) -> tuple[str, ...]:
        """Sentences about the sites."""
        return tuple(notice.text() for notice in self._said("warning"))

    @one_thread
    def effects(self) -> pd.DataFrame:
        """The pooled effects of the main analysis.

        Returns:
            For each `term`, `level` and `window`: the number of `sites`; the common effect's `ri`,
            `lower`, `upper` and `p_value`; the same three for the mean of the random effects, as
            `random_ri` and so on; `tau`; `prediction_lower` and `prediction_upper`; and the test
            of heterogeneity, as `q`, `i_squared` and `heterogeneity_p`.
        """
        return self._tables.effects().frame().drop(columns="parts")

    @one_thread
    def contrasts(self) -> pd.DataFrame:
        """The protocol's contrasts.

        Returns:
            A row for each `name`, with the estimates of `effects`.
        """
        return self._tables.contrasts().frame()

    @one_thread
    def variants(self) -> pd.DataFrame:
        """The effects and contrasts of the main analysis and of each variant.

        Returns:
            Rows like those of `effects`, with the `variant`, and any calibrated estimates.
        """
        return self._tables.variants().frame().drop(columns="parts")

    @one_thread
    def by_site(self) -> pd.DataFrame:
        """Each site's part in each effect and contrast.

        Returns:
            The site's own `events`, `ri`, `lower` and `upper`; its `weight`; the common effect
            when it is left out, as `without_ri`, `without_lower` and `without_upper`; and whether
            its checks raised a `concern`.
        """
        return self._tables.by_site().frame().drop(columns="parts")

    @one_thread
    def curve(
        self, term: str, level: GivenLevel = None, *, site: str | None = None, variant: str = MAIN
    ) -> pd.DataFrame:
        """An exposure's pooled curve, by the edge-following estimator.

        Args:
            term: The exposure.
            level: The level, if the term has `by`.
            site: Gives that site's own curve instead.
            variant: The name of a variant.

        Returns:
            A table like that of `Fit.curve`.
        """
        curve = self.network.curve(term, level, variant)
        if site is not None and site not in curve.evidence:
            template, remedy = "{name!r} has no such curve.", "Choose among {sites:list}."
            raise refusal("no such site", template, remedy, name=site, sites=list(curve.evidence))
        return (curve.pooled if site is None else curve.evidence[site].smoothed).frame()

    @one_thread
    def average(
        self, term: str, days: Range, level: GivenLevel = None, *, variant: str = MAIN
    ) -> StatedIncidence:
        """The common effect on some stated days.

        Args:
            term: The exposure.
            days: A window of the protocol, or any days of a curve. The latter are estimated from
                the sites' daily counts, as the result's `note` says.
            level: The level, if the term has `by`.
            variant: The name of a variant.

        Returns:
            The estimate, with its `p_value`.
        """
        combined = self.network.estimate(term, level, days, variant)
        return replace(combined.common, note=combined.note)

    @one_thread
    def calibration(self) -> Calibration:
        """Calibrate the common effects by the pooled negative controls.

        Returns:
            The calibrated estimates, the controls and the bias.
        """
        calibration = self._tables.calibration()
        if calibration is None:
            template, remedy = "The shares have no negative controls.", "Name them in the protocol."
            raise refusal("no controls", template, remedy)
        return calibration

    def without(self, *sites: str) -> "Pooled":
        """Pool again without some sites.

        Args:
            *sites: Their names.

        Returns:
            The new result, which says which were left out.
        """
        left_out = tuple(dict.fromkeys([*self.network.left_out, *sites]))
        return Pooled(Network(self.network.every, left_out))

    @one_thread
    def to_dict(self) -> dict[str, Any]:
        """Make the result record.

        Returns:
            Plain values, ready for `json.dumps`. What cannot be estimated is None.
        """
        return self.presentation().record(self.warnings, lambda table: table)

    def presentation(self) -> PooledPresentation:
        return PooledPresentation(self._tables)

    def _said(self, style: str) -> list[Any]:
        statements = self.presentation().statements(Request())
        return [notice for one in statements if one.style == style for notice in one.notices]


def pool(
    shares: Sequence[GivenShare] | GivenShare | pd.DataFrame,
    *,
    without: str | Sequence[str] = (),
    without_concerns: bool = False,
) -> Pooled:
    """Pool the results of several sites, none of whose rows is needed.

    Args:
        shares: A list of shares, each as `export.share` gives it or as the path of its file. Or
            one table, as a DataFrame or a file, with a column `site`: published estimates have
            `log_ri` and `se`, or `ri`, `lower` and `upper`; and profile log-likelihoods have
            `point` and `value`.
        without: Sites to leave out.
        without_concerns: Also leave out each site whose checks raised a concern.

    Returns:
        The common effects, the random effects, the pooled curves and any calibration.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"site": ["A", "B"], "log_ri": [0.5, 0.9], "se": 0.2})
        >>> sccs.pool(table).effects().log_ri.round(2).item()
        0.7
    """
    require_flag("without_concerns", without_concerns)
    every = _read(shares)
    left_out = [without] if isinstance(without, str) else list(without)
    left_out += [share.site for share in every if without_concerns and share.concerns]
    return Pooled(Network(every, tuple(dict.fromkeys(left_out))))


def _read(shares: Any) -> list[Share]:
    given = list(shares) if isinstance(shares, list | tuple) else [shares]
    if len(given) == 1 and _is_table(given[0]):
        return published_shares(read_table(given[0]))
    require_sites(len(given))
    for number, one in enumerate(given, 1):
        if not isinstance(one, Mapping | str | os.PathLike | bytes):
            raise refusal(
                "not a share",
                "Share {number} is of the type {kind}.",
                "Give a list of what export.share gives or of its files, or else a single table.",
                key="shares",
                number=number,
                kind=type(one).__name__,
            )
    if len(given) == 1:
        return [read_share(given[0], "The share")]
    return [read_share(one, f"Share {number}") for number, one in enumerate(given, 1)]


def _is_table(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.casefold() != ".json"
    return isinstance(source, pd.DataFrame)
