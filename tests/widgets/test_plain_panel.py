"""Pages under plain `panel serve`. All share one server, which the last test starts again."""

import re
import sys
from contextlib import ExitStack
from urllib.parse import urlsplit

import nbformat
import pytest
from bokeh.util.token import generate_jwt_token

import sccs_workbench as sccs
from browser import running
from relay import Relay
from sccs_widgets._hosting.serve import free_port
from small_study import (
    edit,
    follows_the_sliders,
    forgive_the_outage,
    page_of_the_docs,
    shows,
    write_study,
)
from support import ROOT
from tabs import get, pulled, token

pytestmark = pytest.mark.slow

PAIR = """
import sys
import panel as pn
import sccs_workbench as sccs
from sccs_widgets import Explorer

file = sys.argv[1]
left, right = (Explorer(file, views="curves") for _ in range(2))
copy, load = pn.widgets.Button(name="Copy the model"), pn.widgets.Button(name="Load the study")
copy.on_click(lambda _: setattr(right, "model", left.model))
load.on_click(lambda _: setattr(right, "study", sccs.Study.load(file)))
load.on_click(lambda _: setattr(load, "name", "Loaded"))
pn.Column(pn.Row(copy, load), pn.Row(left, right)).servable()
"""


class Server:
    def __init__(self, folder):
        self.folder, self.study, self.port = folder, write_study(folder), free_port(0, 0)
        self.root = f"http://127.0.0.1:{self.port}/team"
        self.printed, self._running = [], ExitStack()
        self.stop = self._running.close
        (folder / "pair.py").write_text(PAIR)
        cells = [nbformat.v4.new_code_cell(page_of_the_docs())]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "mine.ipynb")

    def start(self, *options):
        pages = ROOT / "dashboard.py", self.folder / "pair.py", self.folder / "mine.ipynb"
        place = "--address", "127.0.0.1", "--port", self.port, "--prefix", "/team"
        command = sys.executable, "-m", "panel", "serve", *pages, *place, *options
        self._running.enter_context(running(*command, "--args", self.study, lines=self.printed))

    def address(self, window):
        """The one that it prints."""
        return window.until(lambda: re.search(r"is at (http\S+)", "".join(self.printed)))[1]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("pages"))
    started.start()
    yield started
    started.stop()


@pytest.fixture(scope="module")
def first_page(server):
    """The first visit is a stranger's, under a name of their choosing."""
    return get(server.root, "/team/dashboard?token=guess", Host="other.invalid")


@pytest.fixture
def address(server, first_page, window):
    return server.address(window)


def test_the_printed_address_is_the_servers_own_and_a_foreign_name_gets_the_examples(
    server, first_page, address
):
    assert re.fullmatch(rf"{server.root}/dashboard\?token=[\w-]{{43}}", address)
    assert address.partition("=")[2] not in first_page.text
    for session in token(first_page), generate_jwt_token("chosen"):
        sent = pulled(address, session, "/team/dashboard/ws", Host="other.invalid")
        assert "Only the synthetic examples" in sent
        assert "hushed" not in sent


def test_a_link_can_choose_neither_the_owners_session_nor_the_scripts(server, address):
    cookie = f"sccs-workbench-{server.port}={address.partition('=')[2]}"
    page = get(address, "/team/dashboard?bokeh-session-id=known", Cookie=cookie)
    assert "hushed" not in pulled(address, token(page), "/team/dashboard/ws")
    page = get(address, "/team/dashboard?bokeh-absolute-url=http://other.invalid/x")
    assert "other.invalid" not in page.text


def test_behind_a_proxy_the_owner_has_the_file_and_a_stranger_sees_no_row(address, window, visit):
    with Relay(address, lambda sent: sent.replace(b"GET /user/me/", b"GET /", 1)) as proxy:
        window.open(proxy.address.replace("/team/", "/user/me/team/"))
        edit(window.page, 40)
        assert "token" not in window.page.url
        window.page.reload()
        shows(window.page, 40)
        window.tab("Data")
        window.reads("hushed.csv")

        stranger = visit(window.page.url)
        stranger.reads("Only the synthetic examples are open to you")
        stranger.tab("Data")
        stranger.reads("synthetic-convulsions.csv")
        assert "hushed" not in stranger.page.locator(".page:has(> main)").inner_html()
        assert not stranger.page.locator("input[type=file]").count()
        stranger.open(proxy.address.partition("dashboard")[0] + "pair")
        stranger.press("Load the study")
        stranger.reads("Loaded")
        for page in stranger.page.locator(".page:has(> main)").all():
            assert "hushed" not in page.inner_html()
        for visitor in window, stranger:
            visitor.page.goto("about:blank")


def test_two_explorers_share_a_page_and_follow_assignments(address, window):
    window.open(address.replace("dashboard", "pair"))
    left, right = (window.page.locator("div:has(> .page > main)").nth(n) for n in range(2))
    edit(left, 40)
    edit(right, 30)
    window.page.keyboard.press("Control+z")
    shows(right, 50)
    shows(left, 40)
    window.press("Copy the model")
    shows(right, 40)
    edit(left, 35)
    window.page.reload()
    shows(left, 35)
    shows(right, 40)
    window.press("Load the study")
    shows(right, 50)
    assert left.locator("canvas").count() == right.locator("canvas").count() > 0


def test_a_notebook_with_the_page_of_the_docs_is_served(address, window, tmp_path):
    window.open(address.replace("dashboard", "mine"))
    follows_the_sliders(window)
    assert sccs.Study.load(window.download("Study file", tmp_path)).model.term("mmr").knots == 5


def sign_in(visitor):
    visitor.page.locator("[name=username]").fill("me")
    assert urlsplit(visitor.page.url).path == "/team/login"
    visitor.page.locator("[name=password]").fill("a long password")
    visitor.page.keyboard.press("Enter")


def test_a_restart_with_panels_login_in_place_of_the_secret(server, address, window, visit):
    window.open(address)
    edit(window.page, 40)
    server.stop()
    window.reads("The connection to the server is lost")
    (users := server.folder / "users.json").write_text('{"me": "a long password"}')
    login = "--basic-auth", users, "--basic-login-template", ROOT / "login.html"
    server.printed.clear()
    server.start(*login, "--cookie-secret", "a long secret")
    sign_in(window)
    window.reads("The server was restarted")
    window.reads("hushed_drug")
    shows(window.page, 50)
    edit(window.page, 40)

    other = visit(window.page.url)
    sign_in(other)
    other.reads("has expired, or is another browser's")
    shows(other.page, 50)
    edit(other.page, 30)
    other.page.goto("about:blank")
    window.page.reload()
    shows(window.page, 40)

    server.study.unlink()
    window.page.goto(f"{server.root}/dashboard")
    window.reads("cannot open the file")
    window.reads("study.toml")
    forgive_the_outage(window)
    assert "is at http" not in "".join(server.printed)
