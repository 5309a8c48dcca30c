"""What the Curves view must show in a browser, served and in JupyterLab alike."""

import numpy as np

import sccs_workbench as sccs

RISK = "Risk period, last day"
SLIDERS = [
    (RISK, "exposure", 0.4),
    ("Knots", "exposure", 0.15),
    ("Lambda", "exposure", 0.6),
    ("Knots", "age", 0.15),
    ("Lambda", "age", 0.3),
]


def sliders_mean_what_they_say(visitor, sliders=SLIDERS):
    """The page has just opened on the convulsions example's spline. Gives the last fit."""
    cases = sccs.example("convulsions").cases()
    fit = _shows_its_settings(visitor, cases)
    for figure, term in [("cv-exposure", "mmr"), ("cv-age", "age")]:
        chosen = fit.smooths().set_index("term")["lambda"][term]
        np.testing.assert_allclose(visitor.data(figure, "best")["x"], [chosen])
    finding = visitor.page.locator(".finding").inner_text()
    assert "raised on days" in finding and finding == fit.finding
    for label, section, share in sliders:
        box = visitor.control(f"{label}, as a number", section)
        before = box.input_value()
        visitor.slide(label, share, section)
        visitor.until(lambda box=box, before=before: box.input_value() != before)
        fit = _shows_its_settings(visitor, cases)
    return fit


def _shows_its_settings(visitor, cases):
    """The curves are the library's at the numbers in the boxes, and its score is on both plots."""
    visitor.settle()
    visitor.page.locator(".finding:not(.stale)").wait_for()

    def given(label, section):
        text = visitor.control(f"{label}, as a number", section).input_value()
        return float(text) if text else None

    def spline(section):
        knots = given("Knots", section)
        return {"knots": knots and int(knots), "lambda_": given("Lambda", section)}

    mmr = sccs.Exposure("mmr", smooth=(0, int(given(RISK, "exposure"))), **spline("exposure"))
    model = sccs.Model(mmr, sccs.Age(smooth=True, **spline("age")), smoothing="cv")
    fit = model.fit(cases, warn=False)
    smooths = fit.smooths().set_index("term")
    for term, section in [("mmr", "exposure"), ("age", "age")]:
        curve, weight = fit.curve(term), smooths["lambda"][term]
        visitor.sees(section, curve.ri, rtol=1e-5)
        visitor.sees(section, curve.upper, column="upper", rtol=1e-5)
        box = visitor.control("Lambda, as a number", section)
        shown = box.input_value() or box.get_attribute("placeholder")
        np.testing.assert_allclose(float(shown), weight, rtol=5e-3)

        def is_on_plot(figure=f"cv-{section}", weight=weight):
            line = visitor.data(figure, "cv")
            score = np.interp(np.log(weight), np.log(line["x"]), line["y"])
            return abs(score - fit.cv_score) < 1e-3

        visitor.until(is_on_plot)
    edf = smooths.edf
    visitor.reads(f"Degrees of freedom: {edf['mmr']:.1f} for mmr and {edf['age']:.1f} for age.")
    visitor.reads(f"CV score: \u2212{-fit.cv_score:,.1f}.")
    return fit
