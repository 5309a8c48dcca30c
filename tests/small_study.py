"""What the tests' servers open, and how a browser edits it."""

import re

import sccs_workbench as sccs
from support import ROOT

LAST_DAY = '[data-key="exposure.0.last_day.typed"]'


def write_study(folder):
    """Small, since each new visit fits it. No example has the word "hushed"."""
    example = sccs.example()
    table = example.cases().table.head(400).rename(columns={"mmr": "hushed_drug"})
    table.to_csv(folder / "hushed.csv", index=False)
    keys = example.to_dict()
    keys["data"]["file"] = "hushed.csv"
    keys["exposure"][0] |= {"name": "hushed_drug", "start": "hushed_drug", "label": "hushed_drug"}
    keys["exposure"][0] |= {"knots": 5, "lambda": 100}
    keys["fit"] = {"smoothing": "reml"}
    keys.pop("age")
    (folder / "study.toml").write_text(sccs.Study.from_dict(keys).to_toml())
    return folder / "study.toml"


def page_of_the_docs():
    section = (ROOT / "docs/dashboards.md").read_text().partition("## Your own Panel page")[2]
    (code,) = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    return code


def follows_the_sliders(visitor):
    """On the page of the docs: the user's own line and the second Explorer follow the first."""
    study = sccs.example()
    model = study.model.with_settings(smoothing="cv").with_term("mmr", knots=5)
    visitor.type("Knots, as a number", 5, "exposure")
    fit = model.fit(study.cases(), warn=False)
    visitor.sees("exposure", fit.curve("mmr").ri)
    visitor.reads(f"CV score {fit.cv_score:.2f} (synthetic data)")
    second = visitor.page.locator(".page:has(> main)").nth(1)
    second.locator('[data-key="undo"]:enabled').wait_for()
    return second


def enter(within, day):
    within.locator(LAST_DAY).fill(str(day))
    within.locator(LAST_DAY).press("Enter")


def shows(within, day):
    """The server's own value, with its fit, on a page that is alive."""
    settled = ".page:has(> main):not([inert], .waiting):not(:has(.status.stale))"
    within.locator(f'{settled} {LAST_DAY}[data-value="{day}"]').wait_for()


def edit(within, day):
    enter(within, day)
    shows(within, day)


def forgive_the_outage(visitor):
    visitor.page.goto("about:blank")
    visitor.faults[:] = [fault for fault in visitor.faults if "/metadata" not in fault]
