"""The finding about all lagged exposures together."""

from ..._support.estimates import CONFIDENCE
from ..._support.notices import Kind, Notice
from ..estimands.ranking import Ranking
from .steps import NO_CONCLUSION

_SELECT = "The penalties select {selected} of {exposures} lagged exposures"
_SELECTED = Kind("selected", _SELECT + ".")
_NONE_RAISED = Kind("none raised", _SELECT + ", and none shows clearly raised {units}.")
_DISCOVERED = Kind(
    "discovered",
    _SELECT + ". At a false discovery rate of 5%, the risk is raised after {raised:list}.",
)
KINDS = (_SELECTED, _NONE_RAISED, _DISCOVERED)


def lagged_finding(ranking: Ranking) -> Notice:
    if not ranking.estimate.converged:
        return NO_CONCLUSION("the lagged exposures", when="")
    table = ranking.table(CONFIDENCE)
    is_reported = [block.term.is_reported for block in ranking.blocks]
    table = table.assign(title=[block.title for block in ranking.blocks])[is_reported]
    raised = [title for title, days in zip(table.title, table.raised, strict=True) if days]
    kind = _DISCOVERED if raised else _NONE_RAISED
    if not ranking.selection.bootstrap or not table.selected.any():
        kind = _SELECTED
    return kind(selected=int(table.selected.sum()), exposures=len(table), raised=raised)
