"""The one editor of terms. What it shows comes from the settings that each kind describes."""

from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal

from .._page import markup
from .._page.form import Form, Track
from .._page.markup import Part
from .._study.aside import set_aside
from .._study.estimators import EDGES, estimator_of
from .._study.forms import equal_groups, form_of, forms, with_form
from .._study.setup import Place, Setup
from .._study.wording import worded
from . import days, offers
from .keys import key_control, key_of, weight_control

_PROMINENT = ("knots", "lambda", "interval")
# The label of a form, "Groups", would not say what to type.
_CUTS = {
    "ages": ("First {unit} of each group", 'Leave out the first group. "65 years" works too.'),
    "dates": ("First date of each period", "Leave out the first. Or write month, quarter or year."),
    "days of the year": ("First day of each season", "As month-day. Or write month or quarter."),
}


class TermEditor:
    def __init__(self, form: Form, place: Place, has_splines: bool = True) -> None:
        self.form, self.place, self.state = form, place, form.state
        self._has_splines = has_splines
        self.kind = sccs.Term.kinds()[str(place[0])]
        self.table = self.state.setup.get(place, {})
        self.shape = form_of(self.kind, self.table)
        self.name = self.table.get("name", place[0])
        self.about = "all exposures" if self.name == "*" else self.name
        self.unit = self.state.setup.unit
        self._described = [item.in_unit(self.unit) for item in self.kind.settings()]
        self.settings = [item for item in self._described if self._applies(item)]

    def first(self) -> Part:
        """What is changed most: the form, and how long and how smooth the curve is."""
        required = [self.control(item) for item in self.settings if item.is_required]
        if required and not self.table:
            return markup.joined(*required)
        parts = [*required, self._form_choice()]
        if self._has_windows:
            parts.append(days.risk_period(self.form, self.place))
        parts += [self.control(item) for item in self.settings if self._is_first(item)]
        if self._has_windows:
            parts.append(days.pre_exposure(self.form, self.place))
        for sentence in set_aside(self.state.setup, self.place):
            parts.append(markup.paragraph(sentence, "aside"))
        return markup.joined(*parts)

    def rest(self) -> Part:
        rest = [item for item in self.settings if not (item.is_required or self._is_first(item))]
        return markup.joined(*map(self.control, rest))

    def control(self, setting: schema.Setting) -> Part:
        form, place = self.form, (*self.place, setting.key)
        if setting.key == "windows":
            return days.window_list(form, self.place)
        if setting.key == "lambda":
            row = self._smoothing()
            limits = (row["lambda_min"], row["lambda_max"]) if row else setting.usual or (1, 1e9)
            automatic = f"Choose lambda by {self._lambda_method}"
            return weight_control(form, place, row.get("lambda"), limits, automatic)
        if setting.key == "knots":
            return key_control(form, place, usual=self._smoothing().get("knots"))
        if setting.key == "interval":
            return key_control(form, place, usual=1)
        if setting.key == "reference":
            return key_control(form, place, placeholder="the first")
        if setting.is_form:
            return self._extent(setting)
        offered = offers.names_for(self.state, setting.section, setting.key, self.table)
        return key_control(form, place, offered=offered)

    @property
    def _has_windows(self) -> bool:
        return "windows" in forms(self.kind).values()

    def _is_unused(self, setting: schema.Setting) -> bool:
        """An edge-following curve has no knots or lambda. Any that are given are folded away."""
        estimator = estimator_of(self.state.setup)
        if estimator is None or setting.path not in ("exposure.knots", "exposure.lambda"):
            return False
        return not self._has_splines or (estimator == EDGES and "lambda" not in self.table)

    def _applies(self, setting: schema.Setting) -> bool:
        """Whether it needs a control in the present form."""
        if setting.is_form:
            is_present = setting.key in self.table or setting.key == "windows"
            return is_present and setting.kind != "flag"
        if setting.path == "exposure.name":  # it goes with the columns, under Data
            return False
        if setting.key in self.table:
            return True
        if self._is_unused(setting):
            return False
        return setting.needs in (None, self.shape) and (setting.key, self.name) != ("label", "*")

    def _is_first(self, setting: schema.Setting) -> bool:
        if not setting.is_form:
            return setting.key in _PROMINENT and not self._is_unused(setting)
        if setting.key == "windows":
            return self.shape in ("windows", None)
        return not self._has_windows  # an exposure's range has a slider

    def _form_choice(self) -> Part:
        choices: dict[str, str | None] = dict(forms(self.kind))
        if not choices:
            return None
        helps = [f"{item.label}: {item.help}" for item in self._described if item.is_form]
        if self.kind.is_baseline:
            choices["None"] = None
            cases = self.state.cases
            if cases and self.name not in cases.clocks and self.shape != "smooth":
                choices.pop("Spline", None)  # without dates, study days can only be cut
        elif len(choices) == 1:
            choices = {"One effect": None, **choices}
        draw = self.form.buttons if len(choices) < 4 else self.form.select
        return draw(
            key_of(*self.place, "form"),
            f"Form of {self.about}",
            self.shape,
            choices,
            quiet=True,
            help="\n".join(helps),
            edit=lambda setup, new: with_form(setup, self.place, new, self.state.cases),
        )

    def _extent(self, setting: schema.Setting) -> Part:
        """The days of a curve, or the cuts of steps. Without them the term would have no form."""

        def edit(setup: Setup, value: Any) -> Setup:
            if not value:
                template = "This cannot be empty. Type a value, or choose another form."
                raise refusal("empty entry", template)
            return setup.put((*self.place, setting.key), value)

        label, help = _CUTS.get(setting.kind, (f"{setting.label}, {{units}}", setting.help))
        if setting.kind == "dates" and self.state.cases and self.state.cases.dates is None:
            label, help = "First {unit} of each period", "As the data counts time."
        label = worded(label, self.unit)
        box = key_control(self.form, (*self.place, setting.key), label=label, help=help, edit=edit)
        return markup.joined(self._groups(setting), box)

    def _groups(self, setting: schema.Setting) -> Part:
        cases, cuts = self.state.cases, self.table.get(setting.key)
        if setting.kind != "ages" or cases is None or not isinstance(cuts, list):
            return None

        def edit(setup: Setup, number: Any) -> Setup:
            if not isinstance(number, int) or not 2 <= number <= 1000:
                template = "The number of groups is a whole number from 2 to 1,000."
                raise refusal("number of groups", template)
            return setup.put((*self.place, setting.key), equal_groups(cases, number, are_ages=True))

        return self.form.slider(
            key_of(*self.place, "groups"),
            "Equal groups",
            len(cuts) + 1,
            Track(2, 30),
            help="Moving this replaces the cuts below with ones of equal width.",
            edit=edit,
        )

    @property
    def _lambda_method(self) -> str:
        fit = self.state.setup.get(("fit",), {})
        is_cv = fit.get("smoothing") in ("cv", "cv-separate") or fit.get("scale") == "identity"
        return "cross-validation" if is_cv else "REML"

    def _smoothing(self) -> dict[str, Any]:
        """The row of `smooths` of this term's curve in view; empty if it has none."""
        name = self.state.exposure if self.name == "*" else self.name
        shown = self.state.shown(name)
        rows = self.state.smooths if shown else []
        return next((row for row in rows if (row["term"], row["level"]) == shown), {})
