"""The finding about all lagged exposures together."""

from ..._support.estimates import CONFIDENCE
from ..._support.notices import Kind, Notice
from ..estimands.ranking import Ranking
from .steps import NO_CONCLUSION

_SELECT = "The penalties select {selected} of {exposures} lagged exposures"
_RAISED_AFTER = "At a false discovery rate of 5%, the risk is raised after {raised:list}."
_SELECTED = Kind("selected", _SELECT + ".")
_NONE_RAISED = Kind("none raised", _SELECT + ", and none shows clearly raised {units}.")
_DISCOVERED = Kind("discovered", _SELECT + ". " + _RAISED_AFTER)
# With edge-following curves, by whether any discovery has raised days, and any has none.
_BY_EDGES = {
    (False, False): Kind("no lags raised", "No lagged exposure shows clearly raised {units}."),
    (True, False): Kind("lags raised", _RAISED_AFTER),
    (False, True): Kind(
        "lags changed",
        "At a false discovery rate of 5%, the risk changes after {changed:list}, but no {units} "
        "are clearly raised.",
    ),
    (True, True): Kind(
        "lags raised and changed",
        _RAISED_AFTER + " It also changes after {changed:list}, with no clearly raised {units}.",
    ),
}
KINDS = (_SELECTED, _NONE_RAISED, _DISCOVERED, *_BY_EDGES.values())


def lagged_finding(ranking: Ranking) -> Notice:
    if not ranking.estimate.converged:
        return NO_CONCLUSION("the lagged exposures", when="")
    reported = [block for block in ranking.blocks if block.term.is_reported]
    discoveries = [block for block in reported if block in ranking.discoveries(CONFIDENCE)]
    raised = [block.title for block in discoveries if ranking.verdict(block, CONFIDENCE)["raised"]]
    if ranking.follows_edges:
        changed = [block.title for block in discoveries if block.title not in raised]
        return _BY_EDGES[bool(raised), bool(changed)](raised=raised, changed=changed)
    selected = sum(ranking.pieces(block) > 0 for block in reported)
    kind = _DISCOVERED if raised else _NONE_RAISED
    if not ranking.selection.bootstrap or not selected:
        kind = _SELECTED
    return kind(selected=selected, exposures=len(reported), raised=raised)
