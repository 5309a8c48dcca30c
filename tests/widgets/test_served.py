"""The served dashboard, in real Chromium."""

import sccs_workbench as sccs
from browser import served
from support import condat, reference


def test_serving_a_real_file_shows_curves_that_follow_the_sliders(visit):
    with served(reference("data", "condat.tsv")) as address:
        visitor = visit(address)
        model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50)), sccs.Age(smooth=True))

        def check(model):
            fit = model.fit(condat())
            visitor.sees("exposure", fit.curve("mmr").ri)
            visitor.sees("age", fit.curve("age").ri)
            return fit

        check(model)
        model = model.with_term("mmr", knots=visitor.slide("knots", 0.2, "exposure"))
        check(model)
        model = model.with_term("mmr", smooth=(0, visitor.slide("last_day", 0.15)))
        check(model)
        model = model.with_term("mmr", lambda_=10 ** visitor.slide("log_lambda", 0.6, "exposure"))
        check(model)
        model = model.with_term("age", lambda_=10 ** visitor.slide("log_lambda", 0.2, "age"))
        fit = check(model)
        visitor.sees("cv-exposure", fit.cv_table("mmr").cv_score, "cv", rtol=1e-7)
        visitor.sees("cv-age", fit.cv_table("age").cv_score, "cv", rtol=1e-7)
