"""The Network view, the share under Take away, and calibration under Checks."""

import json

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver, plotted
from support import network_shares

STUDY = sccs.example("network")


def with_shares(count=3):
    driver = Driver(views="network")
    for share in network_shares()[:count]:
        driver.drop("shares", f"{share['site']}.json", json.dumps(share).encode())
    return driver


def diamond(pooled, days=(1, 14)):
    common = pooled.average("vaccine", days)
    return pytest.approx([common.lower, common.ri, common.upper])


def test_the_plots_follow_the_ticks_and_the_days():
    driver, pooled = with_shares(), sccs.pool(network_shares()[:3])
    assert list(plotted(driver, "sites", "diamonds")["xs"][0][:3]) == diamond(pooled)
    driver.set("North", False)
    pooled = pooled.without("North")
    assert pooled.finding in driver.text
    assert plotted(driver, "pooled", "curve")["y"] == pytest.approx(pooled.curve("vaccine").ri)
    driver.set("Days to pool", "4 to 10")
    assert list(plotted(driver, "sites", "diamonds")["xs"][0][:3]) == diamond(pooled, (4, 10))
    driver.set("Days to pool", "40 to 60")
    assert "no estimate for days 40 to 60" in driver.text
    driver.set("network.mask", "5")
    driver.press("Report")
    assert driver.downloads["network.html"].decode() == sccs.export.report(pooled, mask_below=5)


def test_a_file_that_cannot_join_is_refused_and_the_rest_stay():
    driver = with_shares(2)
    driver.drop("shares", "again.json", json.dumps(network_shares()[0]).encode())
    driver.drop("shares", "cut.json", b'{"format": ')
    assert "again.json is not taken. The site 'North' is there twice." in driver.text
    assert "cut.json is not taken. The share is damaged" in driver.text
    assert "Across 2 sites" in driver.text


def test_a_table_of_published_estimates_is_pooled():
    driver = Driver(views="network")
    driver.drop("shares", "papers.csv", b"site,log_ri,se\n<A>,0.5,0.2\nB,0.9,0.2\n")
    assert f"the exposure is {np.exp(0.7):.2f}" in driver.text


def test_take_away_gives_the_share_of_the_command():
    driver = Driver(STUDY, views="export")
    driver.press("Share file")
    assert "This site's name" in driver.text
    assert not driver.downloads
    driver.set("This site's name", "North")
    driver.set("report.mask_below", "5")
    driver.press("Share file")
    assert "Not made. The share would imply a count of fewer than 5" in driver.text
    driver.set("share.small_counts", True)
    driver.press("Share file")
    share = json.loads(driver.downloads["share-North.json"])
    assert share["protocol"] == network_shares()[0]["protocol"]
    assert share["analyses"] == network_shares()[0]["analyses"]
    assert "It reveals:" in driver.text


def test_checks_calibrate_by_the_controls_that_are_named():
    driver = Driver(STUDY, views="checks")
    assert STUDY.fit(warn=False).calibration().finding in driver.text
    assert len(plotted(driver, "funnel-1", "controls")["x"]) == 10
    driver.set("Control outcomes", "burn, sting")
    assert "2 of the negative controls can be estimated" in driver.text


def test_an_exposure_that_becomes_a_control_leaves_the_model():
    exposures = [sccs.TrueExposure(name, 1.0, days=(0, 27)) for name in ("a", "b")]
    model = sccs.Model(*(sccs.Exposure(name, windows=[(0, 27)]) for name in ("a", "b")))
    driver = Driver(sccs.simulate(200, *exposures), model, views="checks")
    driver.set("Control exposures", "a")
    assert [term.name for term in driver.explorer.model.terms] == ["b"]
    assert driver.state.exposures == ["b"]


def test_shares_are_dropped_on_any_view_and_days_are_dragged(visit, dashboard):
    visitor, pooled = visit(dashboard), sccs.pool(network_shares()[:2])
    visitor.settle()
    for share in network_shares()[:2]:
        visitor.drop(visitor.page.locator("main"), f"{share['site']}.json", json.dumps(share))
    visitor.sees("pooled", pooled.curve("vaccine").ri)
    visitor.settle()
    visitor.drag(visitor.place("pooled", 4), visitor.place("pooled", 10))
    visitor.reads(
        f"Days 4 to 10: common relative incidence {pooled.average('vaccine', (4, 10)).ri:.2f}"
    )
    visitor.control("North").uncheck()
    visitor.sees("pooled", pooled.without("North").curve("vaccine").ri)
