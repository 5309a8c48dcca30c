"""`CurveSliders`, worked through its ipywidgets."""

import ipywidgets
import numpy as np
import pytest

import sccs_workbench as sccs
from sccs_widgets import CurveSliders


def within(widget, kind):
    below = [item for child in getattr(widget, "children", ()) for item in within(child, kind)]
    return [widget, *below] if isinstance(widget, kind) else below


def slider_and_box(sliders, label):
    rows = [row.children for row in within(sliders, ipywidgets.HBox)]
    return next((row for row in rows if getattr(row[0], "description", "") == label), None)


def words(sliders):
    return " ".join(part.value for part in within(sliders, ipywidgets.HTML))


@pytest.fixture
def sliders():
    return CurveSliders(sccs.simulations.shape_cases("peak", 200, 1))


def exposure(sliders):
    return sliders.fit.model.terms[0]


def test_a_typed_value_is_used_or_refused(sliders):
    box = slider_and_box(sliders, "Lambda")[1]
    for text, weight in [("1e12", 1e12), ("1,000", 1000), ("1234.5", 1234.5)]:
        box.value = text
        assert exposure(sliders).lambda_ == float(box.value) == weight
    box.value = "many"
    assert (exposure(sliders).lambda_, box.value) == (1234.5, "many")
    assert "Cannot read" in words(sliders)
    box.value = ""
    assert exposure(sliders).lambda_ is None
    assert "Cannot read" not in words(sliders)
    smooth = sliders.fit.smooths().iloc[0]
    assert float(box.placeholder) == pytest.approx(smooth["lambda"], rel=5e-3)
    assert f"Degrees of freedom: {smooth.edf:.1f} for" in words(sliders)

    slider_and_box(sliders, "Risk period, last day")[1].value = "123"  # between two positions
    assert exposure(sliders).smooth == (0, 123)
    slider_and_box(sliders, "Knots")[1].value = "1"
    assert "the last fit that worked" in words(sliders)


def test_a_slider_that_is_held_stays_though_its_track_would_shrink(sliders):
    slider_and_box(sliders, "Lambda")[1].value = "1e12"
    slider, box = slider_and_box(sliders, "Lambda")
    slider.value = slider.min
    assert slider_and_box(sliders, "Lambda")[0] is slider
    assert exposure(sliders).lambda_ == float(box.value) < 1e3


def test_each_estimator_has_its_own_controls_and_curve(sliders):
    [choice] = within(sliders, ipywidgets.ToggleButtons)
    models = set()
    for name in [*choice.options[1:], choice.options[0]]:
        choice.value = name
        assert bool(slider_and_box(sliders, "Knots")) == (name != "Edge-following")
        term = exposure(sliders).name
        sources = [renderer.data_source for renderer in sliders._figures[term].renderers]
        curve = next(source for source in sources if source.name == "curve")
        np.testing.assert_allclose(curve.data["y"], sliders.fit.curve(term).ri)
        models.add(repr(sliders.fit.model))
    assert len(models) == 3
