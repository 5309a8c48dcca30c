"""The finding about all lagged exposures together."""

from ..._support.estimates import CONFIDENCE
from ..._support.notices import Kind, Notice
from ..estimands.ranking import Ranking
from .steps import NO_CONCLUSION

_SELECT = "The penalties select {selected} of {exposures} lagged exposures"
_SELECTED = Kind("selected", f"{_SELECT}.")
_NONE_RAISED = Kind("none raised", _SELECT + ", and none shows clearly raised {units}.")
_DISCOVERED = Kind(
    "discovered",
    _SELECT + ". At a false discovery rate of 5%, the risk is raised after {raised:list}.",
)


def lagged_finding(ranking: Ranking) -> Notice:
    if not ranking.estimate.converged:
        return NO_CONCLUSION("the lagged exposures")
    table = ranking.table(CONFIDENCE)
    table = table.assign(shown=ranking.names)[[block.term.is_reported for block in ranking.blocks]]
    raised = [name for name, days in zip(table.shown, table.raised, strict=True) if days]
    kind = _DISCOVERED if raised else _NONE_RAISED
    if not ranking.selection.bootstrap or not table.selected.any():
        kind = _SELECTED
    return kind(selected=int(table.selected.sum()), exposures=len(table), raised=raised)
