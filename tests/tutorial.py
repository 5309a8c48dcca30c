"""The steps of docs/tutorial.md, on screen. Run this file to take the manual's pictures again."""

import shutil
import tempfile
from pathlib import Path

import sccs_workbench as sccs
from browser import BROWSERS, SHELL, Visitor, chromium, served
from support import ROOT


def follow(user, folder, pause=lambda name: None):
    """Returns the report and the study file, which are saved in the folder beside the data."""
    user.tab("Data")
    user.upload(shutil.copy(sccs.example("campaign").data_file, folder))
    user.reads("The columns are a guess")
    user.type("Name of the outcome", "stroke")
    user.type("Name", "vaccination")
    user.settle()
    pause("data")
    user.press("Units, dates and other layouts")
    user.choose("Observation cut short", "censored")
    user.control("The data is synthetic").click()
    user.press("They are right")

    user.tab("Curves")
    user.press("More about vaccination")
    user.type("Primary window", "0 to 27")
    user.reads("in the primary window")
    user.press("More about vaccination")
    user.settle()
    pause("curves")

    user.tab("Checks")
    user.reads("Events do not end observation")
    user.settle()
    pause("checks")
    user.press("Try it")
    user.press("Keep it")
    user.settle()

    user.tab("Variants")
    user.press("Each level of sex")
    user.press("Without deaths or other early ends")
    user.reads("only where censored is 0")
    user.settle()
    pause("variants")

    user.tab("Take away")
    user.type("Mask counts below", 5)
    user.type("Title", "Stroke after vaccination")
    user.settle()
    return user.download("Report", folder), user.download("Study file", folder)


def take_pictures(folder):
    with served() as address, chromium([SHELL, *BROWSERS]) as browser:
        user = Visitor(browser, address)

        def pause(name):
            user.page.wait_for_timeout(3000)
            user.page.locator("#side").evaluate("side => side.scrollTo(0, 0)")
            user.page.screenshot(path=ROOT / "docs" / "pictures" / f"{name}.png")

        pause("dashboard")
        report, _ = follow(user, folder, pause)
        user.page.goto(report.as_uri())
        user.page.screenshot(path=ROOT / "docs" / "pictures" / "report.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        take_pictures(Path(temporary))
