"""The finding about all lagged exposures together."""

from ..._support.estimates import CONFIDENCE
from ..._support.notices import Kind, Notice
from ..estimands.ranking import Ranking
from .steps import NO_CONCLUSION

_SELECTED = "The penalties select {selected} of {exposures} lagged exposures. "
_AT_FDR = "At a false discovery rate of 5%, the risk{of_outcome} "
_RAISED = _AT_FDR + "is raised after {raised:list}."
_CHANGED = _AT_FDR + "changes after {changed:list}"
# By whether any discovery has raised days, and any has none.
_DISCOVERIES = {
    (False, False): ("no lags raised", "No lagged exposure shows clearly raised {units}."),
    (True, False): ("lags raised", _RAISED),
    (False, True): ("lags changed", _CHANGED + ", but no {units} are clearly raised."),
    (True, True): (
        "lags raised and changed",
        _RAISED + " It also changes after {changed:list}, with no clearly raised {units}.",
    ),
}
_BY_EDGES = {case: Kind(code, words) for case, (code, words) in _DISCOVERIES.items()}
_BY_BOOTSTRAP = {
    case: Kind("selected, " + code, _SELECTED + words)
    for case, (code, words) in _DISCOVERIES.items()
}
# Without limits no days can be named, but each exposure is still tested.
_WITHOUT_LIMITS = {
    False: Kind("selected", _SELECTED + "No exposure passes at a false discovery rate of 5%."),
    True: Kind("selected and changed", _SELECTED + _CHANGED + "."),
}
KINDS = (*_BY_EDGES.values(), *_BY_BOOTSTRAP.values(), *_WITHOUT_LIMITS.values())


def lagged_finding(ranking: Ranking) -> Notice:
    """It names every reported exposure that passes its test, whatever the estimator."""
    if not ranking.estimate.converged:
        return NO_CONCLUSION("the lagged exposures", when="")
    reported = [block for block in ranking.blocks if block.term.is_reported]
    discoveries = [block for block in reported if block in ranking.discoveries(CONFIDENCE)]
    raised = [block.title for block in discoveries if ranking.verdict(block, CONFIDENCE)["raised"]]
    changed = [block.title for block in discoveries if block.title not in raised]
    case = bool(raised), bool(changed)
    if ranking.follows_edges:
        return _BY_EDGES[case](raised=raised, changed=changed)
    kind = _BY_BOOTSTRAP[case] if ranking.selection.bootstrap else _WITHOUT_LIMITS[bool(changed)]
    selected = sum(ranking.pieces(block) > 0 for block in reported)
    return kind(selected=selected, exposures=len(reported), raised=raised, changed=changed)
