"""Settings that an edit leaves without a meaning. They are set aside, in sight, until they have
one again: an edit neither jams the model with them, nor loses them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from . import post_hoc
from .estimators import DELAYED_DOSES, EDGES, SPLINE, estimator_of, with_keys_of
from .setup import Place, Setup, has_lags, term_tables
from .wording import key_label, shown_value, worded

PENALTIES = ("tv", "group_lasso")
EARLY_ENDS = "event-dependent-observation"
_SCALES = ("log", "identity")


@dataclass(frozen=True)
class _Condition:
    """When a setting has a meaning."""

    owner: Any  # what tells its table from others, wherever that is in the study
    place: Place
    until: str
    is_met: bool
    instead: Any = None  # the setting's value meanwhile

    @property
    def key(self) -> tuple[Any, ...]:
        return "aside", self.owner, self.place[-1], self.until


def settled(before: Setup, after: Setup) -> Setup:
    """`after` an edit, with what lost its meaning set aside, and what regained it back."""
    earlier = {condition.key: condition for condition in _conditions(before)}
    # What leaves makes room for what returns.
    for condition in sorted(_conditions(after), key=lambda condition: condition.is_met):
        old, value, kept = (
            earlier.get(condition.key),
            after.get(condition.place),
            after.remembered.get(condition.key),
        )
        if old is None:
            continue
        if old.is_met and not condition.is_met:
            # A value that this very edit gave stays, and the study says what is wrong with it.
            if value not in (None, condition.instead) and value == before.get(old.place):
                after = after.remember(condition.key, value).put(condition.place, condition.instead)
        elif (
            condition.is_met and not old.is_met and value == condition.instead and kept is not None
        ):
            after = after.remember(condition.key, None).put(condition.place, kept)
    # Under the default smoothing, only its given lambda makes a curve a spline. It stays one.
    is_lost = (estimator_of(before), estimator_of(after)) == (SPLINE, EDGES)
    if is_lost and before.get(("fit",)) == after.get(("fit",)):
        after = with_keys_of(SPLINE, after)
    return post_hoc.following(before, after)


def set_aside(setup: Setup, place: Place) -> list[str]:
    """A sentence for each setting of a table that is waiting."""
    sentences = []
    for condition in _conditions(setup):
        kept = setup.remembered.get(condition.key)
        if condition.place[:-1] != place or condition.is_met or kept is None:
            continue
        if setup.get(condition.place) == condition.instead:
            path = f"{place[0]}.{condition.place[-1]}"
            label, shown = key_label(path, setup.unit), shown_value(path, kept)
            until = worded(condition.until, setup.unit)
            sentences.append(f"{label} ({shown}) is set aside until {until}.")
    return sentences


def _conditions(setup: Setup) -> Iterator[_Condition]:
    for key in PENALTIES:
        yield _Condition("fit", ("fit", key), "an exposure has daily lags", has_lags(setup))
    yield _Condition(
        "fit",
        ("fit", "survival_covariates"),
        "the correction is for event-dependent observation",
        setup.get(("fit", "correction")) == EARLY_ENDS,
    )
    yield _Condition(
        "fit",
        ("fit", "smoothing"),
        "the fit is without this correction",
        setup.get(("fit", "correction")) != DELAYED_DOSES,
        instead="reml",
    )
    scale = setup.get(("fit", "scale"), _SCALES[0])
    for place, table in term_tables(setup):
        owner = place[0], str(table.get("name"))
        # The same number smooths very differently on the two scales.
        for name in _SCALES:
            yield _Condition(owner, (*place, "lambda"), f"the scale is {name}", scale == name)
        if place[0] == "exposure":
            is_reported = not table.get("adjust")
            yield _Condition(owner, (*place, "primary"), "the finding reports it", is_reported)
