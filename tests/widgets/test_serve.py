"""Who gets in to `sccs-workbench serve`, and how a tab comes back. All share one server."""

import base64
import os
import stat
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from bokeh.util.token import generate_jwt_token, get_session_id, get_token_payload
from tornado.httpclient import HTTPClientError

import sccs_workbench as sccs
from browser import running
from relay import Relay
from small_study import edit, enter, forgive_the_outage, shows, write_study
from tabs import get, pulled, token

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def address(study):
    """In place of a browser, the server starts a script that notes its argument."""
    told, opener = study.with_name("told"), study.with_name("opener")
    opener.write_text(f'#!/bin/sh\necho "$@" > {told}.part && mv {told}.part {told}\n')
    opener.chmod(0o700)
    command = sys.executable, "-m", "sccs_widgets", "serve", study, "--port", 0
    proxy = "--prefix", "/team/sccs", "--allow-host", "Hub.example.org"
    with running(*command, *proxy, env=os.environ | {"BROWSER": str(opener)}) as printed:
        yield printed
    assert not (told.exists() and opened_file(told).exists())


def opened_file(told):
    return Path(url2pathname(urlsplit(told.read_text().strip()).path))


def cookie(address):
    return get(address, f"/?{urlsplit(address).query}").headers["Set-Cookie"].split(";")[0]


def test_the_secret_moves_to_a_cookie_that_no_script_can_read(address):
    secret = address.partition("token=")[2]
    assert len(base64.urlsafe_b64decode(secret + "=")) == 32
    entrance = get(address, f"/team/sccs/?token={secret}")
    assert (entrance.status, entrance.headers["Location"]) == (302, "./")
    given = entrance.headers["Set-Cookie"]
    assert given.startswith(f"sccs-workbench-{urlsplit(address).port}=")
    assert "HttpOnly" in given
    assert "SameSite=Lax" in given
    page = get(address, "/", Cookie=cookie(address))
    assert secret not in page.text + str(get_token_payload(token(page)))
    for wrong in ("", secret[:-1], "%C3%A9"):
        assert "Set-Cookie" not in get(address, f"/?token={wrong}").headers
    assert get(address, "/team/sccs").headers["Location"] == "./sccs/"


def test_no_session_leads_a_guest_to_the_file(address):
    owners = token(get(address, "/", Cookie=cookie(address)))
    assert "hushed" in pulled(address, owners, Cookie=cookie(address))
    by_id = get(address, f"/?bokeh-session-id={get_session_id(owners)}")
    wrong = cookie(address)[:-1]
    for session in owners, token(by_id), generate_jwt_token(get_session_id(owners)):
        sent = pulled(address, session, Cookie=wrong)
        assert "Only the synthetic examples" in sent
        assert "hushed" not in sent + by_id.text
    for path in "/owner", "/owner/", "/team/sccs/owner/autoload.js", "/%6Fwner", "//owner":
        assert get(address, path).status in (403, 404)
    with pytest.raises(HTTPClientError, match="403"):
        pulled(address, owners, "/owner/ws")


def test_a_link_cannot_choose_where_scripts_come_from(address):
    page = get(address, "/?bokeh-absolute-url=http://other.invalid/x", Cookie=cookie(address))
    assert page.status == 200
    assert "other.invalid" not in page.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid:80", "Origin": "http://localhost.other.invalid:80"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "https://hub.example.org:8443"},
        {"Origin": "null"},
    ],
)
def test_foreign_names_are_refused_even_with_the_secret(address, headers):
    headers = headers | {"Cookie": cookie(address)}
    for path in "/", f"/?{urlsplit(address).query}", "/static/js/bokeh.min.js":
        assert get(address, path, **headers).status == 403
    with pytest.raises(HTTPClientError, match="403"):
        pulled(address, generate_jwt_token("any"), **headers)


def test_an_allowed_proxy_may_keep_its_name_or_put_ours(address):
    for host in {"Host": "hub.example.org"}, {}:
        entrance = get(address, f"/team/sccs/?{urlsplit(address).query}", **host)
        headers = host | {"Cookie": entrance.headers["Set-Cookie"].split(";")[0]}
        session = token(get(address, "/team/sccs/", **headers))
        origin = "https://hub.example.org"
        assert "hushed" in pulled(address, session, "/team/sccs/ws", Origin=origin, **headers)


def test_the_released_routes_answer(address):
    for path in "/", "/metadata", "/autoload.js?bokeh-autoload-element=x", "/favicon.ico":
        assert get(address, path).status == 200


def test_the_owner_sees_the_file_and_a_guest_with_the_same_address_does_not(address, visit, window):
    owner = window
    owner.open(address)
    owner.reads("hushed_drug")
    assert "token" not in owner.page.url
    assert "sccs-workbench" not in owner.page.evaluate("document.cookie")
    guest = visit("about:blank")
    guest.context.add_cookies([item for item in owner.context.cookies() if not item["httpOnly"]])
    guest.page.goto(owner.page.url)
    guest.reads("Only the synthetic examples are open to you")
    guest.settle()
    assert "hushed" not in guest.page.locator(".page:has(> main)").inner_html()
    owner.page.go_back()
    assert "token" not in owner.page.url


def test_a_proxy_may_take_its_prefix_off(address, visit):
    with Relay(address, lambda sent: sent.replace(b"GET /user/me/", b"GET /", 1)) as proxy:
        owner = visit(proxy.address.replace("/team/sccs/", "/user/me/"))
        owner.reads("hushed_drug")
        owner.data("exposure")
        assert [item["path"] for item in owner.context.cookies() if item["httpOnly"]] == [
            "/user/me"
        ]
        owner.page.goto("about:blank")


@pytest.mark.skipif(os.name == "nt", reason="It reads POSIX permissions.")
def test_the_browser_is_opened_on_a_private_file(address, study, window):
    told = study.with_name("told")
    window.until(told.exists)
    assert address.partition("token=")[2] not in told.read_text()
    file = opened_file(told)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (file, file.parent)] == [0o600, 0o700]
    window.context.clear_cookies()
    window.open(file.as_uri())
    window.reads("hushed_drug")
    assert "Only the synthetic" not in window.page.locator(".page:has(> main)").inner_text()


def test_reload_back_and_a_second_tab(address, study, window):
    owner, page = window, window.page
    owner.open(address)
    owner.press("Pin this fit")
    edit(page, 40)
    owner.press("The fit in numbers")
    opened = page.get_by_role("button", name="The fit in numbers", expanded=True)
    opened.wait_for()
    loaded = sccs.Study.load(study)
    expected = loaded.model.with_term("hushed_drug", smooth=(0, 40)).fit(loaded.cases(), warn=False)
    page.reload()
    shows(page, 40)
    owner.sees("exposure", expected.curve("hushed_drug").ri)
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


def test_a_cut_tunnel_loses_no_edit_and_makes_none_twice(address, window, tmp_path):
    owner, page = window, window.page
    with Relay(address) as tunnel:
        owner.open(tunnel.address)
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


def test_leaving_in_the_middle_of_a_message_prints_no_traceback(address, visit, window):
    leaving = visit(address)
    leaving.settle()
    leaving.press("Classroom")
    leaving.context.close()
    window.open(address)
    shows(window.page, 50)
