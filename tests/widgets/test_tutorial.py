"""The tutorial, followed on screen, gives the study and the numbers that it prints."""

import re

import sccs_workbench as sccs
import tutorial
from support import ROOT


def test_the_screen_the_study_file_and_the_text_agree(visit, dashboard, tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text()
    report, saved = tutorial.follow(visit(dashboard), tmp_path)
    printed = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    fit = sccs.Study.from_toml(printed, folder=tmp_path).fit()
    assert sccs.Study.load(saved).fit().finding == fit.finding
    primary = fit.finding.split(" Secondary")[0].splitlines()[0]
    assert primary in " ".join(page.split())
    assert primary in " ".join(report.read_text(encoding="utf-8").split())
