"""A tab comes back to its study, in real Chromium."""

import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

import sccs_workbench as sccs
from browser import running, served
from relay import Relay
from sccs_widgets._hosting.serve import free_port
from support import ROOT

LAST_DAY = '[data-key="exposure.0.last_day.typed"]'


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Small, since each new visit fits it."""
    folder, example = tmp_path_factory.mktemp("study"), sccs.example()
    example.cases().table.head(400).to_csv(folder / example.data_file.name, index=False)
    keys = example.to_dict()
    keys["exposure"][0] |= {"knots": 5, "lambda": 100}
    keys.pop("age")
    (folder / "study.toml").write_text(sccs.Study.from_dict(keys).to_toml())
    return folder / "study.toml"


@pytest.fixture(scope="module")
def address(study):
    with served(study) as printed:  # fails on a traceback in what the server printed
        yield printed


@contextmanager
def plain_panel(*options, port=0):
    port = port or free_port(0, 0)
    command = sys.executable, "-m", "panel", "serve", ROOT / "dashboard.py", "--port", port
    with running(*command, "--address", "127.0.0.1", *options):
        yield f"http://127.0.0.1:{port}/dashboard"


def enter(page, day):
    page.locator(LAST_DAY).fill(str(day))
    page.keyboard.press("Enter")


def shows(page, day):
    """The server's own value, with its fit, on a page that is alive."""
    settled = ".page:has(> main):not([inert], .waiting):not(:has(.status.stale))"
    page.locator(f'{settled} {LAST_DAY}[data-value="{day}"]').wait_for()


def edit(page, day):
    enter(page, day)
    shows(page, day)


def forgive_the_outage(visitor):
    visitor.page.goto("about:blank")
    visitor.faults[:] = [fault for fault in visitor.faults if "/metadata" not in fault]


def test_reload_back_and_a_second_tab(address, study, visit):
    owner = visit(address)
    page = owner.page
    owner.press("Pin this fit")
    edit(page, 40)
    owner.press("The fit in numbers")
    opened = page.get_by_role("button", name="The fit in numbers", expanded=True)
    opened.wait_for()
    loaded = sccs.Study.load(study)
    expected = loaded.model.with_term("mmr", smooth=(0, 40)).fit(loaded.cases(), warn=False)
    page.reload()
    shows(page, 40)
    owner.sees("exposure", expected.curve("mmr").ri)
    owner.reads("Unpin")
    opened.wait_for()

    twin = owner.context.new_page()
    twin.goto(page.url)
    shows(twin, 40)
    edit(twin, 30)
    twin.close()

    owner.tab("Take away")
    page.goto("about:blank")
    page.go_back()
    page.get_by_role("button", name="Take away", pressed=True).wait_for()
    owner.tab("Curves")
    shows(page, 40)
    owner.press("Undo")
    shows(page, 50)


def test_a_cut_tunnel_loses_no_edit_and_makes_none_twice(address, visit, tmp_path):
    with Relay(address) as tunnel:
        owner = visit(tunnel.address)
        page = owner.page
        edit(page, 45)
        tunnel.mute()
        enter(page, 40)
        tunnel.cut()
        owner.reads("Your last change is not shown yet")
        assert page.locator(".page:has(> main)").evaluate("page => page.inert")
        tunnel.mend()
        shows(page, 40)

        tunnel.mute(requests=False)  # Undo arrives, but its answer does not
        owner.press("Undo")
        owner.until(lambda: b"answered" in tunnel.lost)
        tunnel.cut()
        owner.reads("The connection to the server is lost")
        tunnel.mend()
        shows(page, 45)

        owner.tab("Data")
        (file := tmp_path / "late.csv").write_text("case,start,end,event\n1,1,9,5\n")
        tunnel.mute()
        owner.upload(file)
        tunnel.cut()
        owner.reads("The connection to the server is lost")
        tunnel.mend()
        owner.reads("lost before late.csv arrived")
        forgive_the_outage(owner)


def test_a_line_that_died_in_a_sleep_is_noticed(address, visit):
    with Relay(address) as tunnel:
        owner = visit(tunnel.address)
        edit(owner.page, 45)
        tunnel.mute()
        enter(owner.page, 40)
        owner.reads("The connection to the server is lost")
        shows(owner.page, 40)
        forgive_the_outage(owner)


def test_leaving_in_the_middle_of_a_message_prints_no_traceback(address, visit):
    leaving = visit(address)
    leaving.settle()
    leaving.press("Classroom")
    leaving.context.close()
    shows(visit(address).page, 50)


def test_plain_panel_keeps_visitors_apart_and_tells_of_a_restart(study, visit):
    with plain_panel("--args", study) as address:
        one = visit(address)
        edit(one.page, 40)
        other = visit(one.page.url)
        other.reads("has expired, or is another browser's")
        shows(other.page, 50)
        edit(other.page, 30)
        other.page.goto("about:blank")
        one.page.reload()
        shows(one.page, 40)
    one.reads("The connection to the server is lost")
    with plain_panel("--args", study, port=urlsplit(address).port):
        one.reads("The server was restarted")
        shows(one.page, 50)
        forgive_the_outage(one)


def test_plain_panel_with_a_password_and_a_mistyped_file(visit, tmp_path):
    (users := tmp_path / "users.json").write_text('{"me": "a long password"}')
    guard = "--basic-auth", users, "--cookie-secret", "a long secret"
    guard += "--basic-login-template", ROOT / "login.html"
    with plain_panel(*guard, "--args", tmp_path / "mistyped.csv") as address:
        visitor = visit(address)
        assert urlsplit(visitor.page.url).path == "/login"
        visitor.page.locator("[name=username]").fill("me")
        visitor.page.locator("[name=password]").fill("a long password")
        visitor.page.keyboard.press("Enter")
        visitor.reads("cannot open the file")
        visitor.reads("mistyped.csv")
        visitor.page.goto("about:blank")
