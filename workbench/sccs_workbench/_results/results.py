"""A model fitted to cases, as the effects of its blocks. `Fit` is its public face."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._data.cases.cases import Cases
from .._estimation.core.frame import Block, Frame, no_curve
from .._estimation.core.specification import Specification
from .._estimation.estimate import Estimate
from .._estimation.estimator import estimate_model
from .._support.cache import lazy
from .._support.errors import refusal
from .._support.estimates import CONFIDENCE
from .._support.levels import GivenLevel, Level
from .._support.notices import Notice
from .._support.parallel import Executor
from .._terms.courses import about_brands
from .diagnostics.caveats import Caveat, caveats, merged_types
from .diagnostics.diagnosis import NOT_CONVERGED, about_alignment
from .effects import FORMS, CurveEffect, Effect
from .estimands.estimand import Estimand, primary_estimand
from .estimands.exact import require_exact
from .estimands.ranking import Ranking
from .estimands.steps import Step
from .findings.primary import primary_finding, secondary_curve, secondary_steps
from .findings.steps import NO_CONCLUSION, ONLY_ADJUSTED, about_reach, side_by_side


@dataclass(frozen=True, eq=False)
class Results:
    model: Specification
    estimate: Estimate

    @classmethod
    def of(
        cls,
        model: Specification,
        cases: Cases,
        reuse: "Results | None" = None,
        executor: Executor = None,
    ) -> "Results":
        if not isinstance(cases, Cases):
            raise refusal(
                "not cases",
                "A model is fitted to Cases, not {given}.",
                "Use read_cases.",
                key="cases",
                given=type(cases).__name__,
            )
        model = model.spelled_out(cases)
        estimate = estimate_model(model, cases, reuse.estimate if reuse else None, executor)
        if model.interval == "exact":
            require_exact(estimate)
        elif model.interval == "profile":
            estimate.require_likelihood("profile likelihood")
        return cls(model, estimate)

    @property
    def frame(self) -> Frame:
        return self.estimate.frame

    @property
    def cases(self) -> Cases:
        return self.frame.cases

    @lazy
    def effects(self) -> dict[Block, Effect]:
        """In the order of reports: lags, other exposures, the baseline."""
        blocks = sorted(
            self.frame.blocks, key=lambda b: (not b.component.fused, b.term.is_baseline)
        )
        return {block: FORMS[block.form](self.estimate, block, self.model.seed) for block in blocks}

    def effect(self, name: str, level: GivenLevel) -> Effect:
        """A term's main effect in one level: its curve or lags, if it has them beside windows."""
        return self.effects[self.frame.find(name, level)[-1]]

    @property
    def curves(self) -> list[CurveEffect]:
        return [effect for effect in self.effects.values() if isinstance(effect, CurveEffect)]

    def curve(self, name: str, level: GivenLevel) -> CurveEffect:
        effect = self.effect(name, level)
        if not isinstance(effect, CurveEffect):
            raise no_curve(effect.block)
        return effect

    def steps(
        self, baseline: bool, confidence: float = CONFIDENCE, interval: str | None = None
    ) -> list[Step]:
        """Those of the baseline terms, or those of the others."""
        return [
            step
            for block, effect in self.effects.items()
            if block.term.is_baseline == baseline
            for step in effect.steps(confidence, interval)
        ]

    def primary(self, name: str, level: Level, confidence: float = CONFIDENCE) -> Estimand | None:
        """A term's effect on its `primary` days, in one level; None if it declares none."""
        return primary_estimand(self.estimate, name, level, confidence)

    @property
    def ranking(self) -> Ranking:
        return Ranking.of(self.estimate)

    @property
    def findings(self) -> list[Notice]:
        """About each term that is reported, with any primary windows first; then the caveats."""
        parts: dict[tuple[str, Level], list[Effect]] = {}
        for block, effect in self.effects.items():
            if block.term.is_reported:
                parts.setdefault((block.name, block.level), []).append(effect)
        if not parts and any(term.adjust for term in self.frame.terms):
            return [ONLY_ADJUSTED()]
        declared = [effects for effects in parts.values() if effects[0].block.term.primary]
        notices = [primary_finding(self.estimate, effects[0].block) for effects in declared]
        notices += [finding for effects in declared for finding in _secondary(effects)]
        for effects in parts.values():
            if not effects[0].block.term.primary:
                notices += _findings(effects)
        if not all(finding.kind is NO_CONCLUSION for finding in notices):
            notices += [caveat.sentence for caveat in self.caveats] + merged_types(self.frame)
        return [notice.about(self.cases.outcome) for notice in self._in_unit(notices)]

    @property
    def caveats(self) -> list[Caveat]:
        """Those that bear on the finding."""
        return caveats(self.frame, [term for term in self.frame.terms if term.is_reported])

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """About the data, then about the estimates."""
        return (*self._in_unit(self.cases.notices), *self.estimate_warnings)

    @lazy
    def estimate_warnings(self) -> tuple[Notice, ...]:
        every = caveats(self.frame, self.frame.terms)
        notices = [caveat.warning for caveat in every if caveat.warning]
        notices += self._about_estimates()
        notices = self._in_unit(notices)
        return tuple(notice for n, notice in enumerate(notices) if notice not in notices[:n])

    def _in_unit(self, notices: Iterable[Notice]) -> list[Notice]:
        return [notice.in_unit(self.cases.unit) for notice in notices]

    def _about_estimates(self) -> list[Notice]:
        if self.estimate.unfused is not None:  # without waiting for the bootstrap
            others = Results(self.model, self.estimate.unfused)._about_estimates()
            return [*others, *self.ranking.warnings()]
        notices = [] if self.estimate.converged else [NOT_CONVERGED()]
        for effect in sorted(self.effects.values(), key=lambda effect: effect.block.is_curve):
            notices += effect.warnings()
        notices += about_reach(self.estimate, self.steps(baseline=False, interval="wald"))
        notices += about_alignment(self.estimate)
        notices += self.frame.cache.get(
            "brands", lambda: [*about_brands(self.cases, self.frame.terms)]
        )
        return notices


def _secondary(effects: list[Effect]) -> list[Notice]:
    """What else is clear, in one level of a term that has a primary window."""
    notices = []
    for effect in effects:
        if effect.block.form == "steps":
            notices.append(secondary_steps(effect.estimate, effect.block, effect.steps()))
        else:
            finding = effect.finding()
            if finding and effect.block.is_curve:
                finding = secondary_curve(finding)
            notices.append(finding)
    return [finding for finding in notices if finding]


def _findings(effects: list[Effect]) -> list[Notice]:
    """Of one term in one level: its risk windows, and its curve or lags."""
    *beside, main = sorted(effects, key=lambda effect: effect.block.form != "steps")
    finding = main.finding()
    for effect in beside:
        timing = effect.block.term.timing
        has_risk_window = timing is not None and timing.windows != timing.before
        windows = effect.finding() if has_risk_window else None
        if windows:
            return side_by_side(main.block, windows, finding, main.estimate.frame.cases.unit)
    return [finding] if finding else []
