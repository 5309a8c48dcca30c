"""Who gets in to `sccs-workbench serve`, tried on a server of the tests' own."""

import asyncio
import base64
import http.client
import json
import os
import re
import stat
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from bokeh.util.token import generate_jwt_token, get_session_id, get_token_payload
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

import sccs_workbench as sccs
from browser import PATIENCE, running, served
from relay import Relay
from sccs_widgets._hosting.command import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    file = tmp_path_factory.mktemp("data") / "hushed.csv"
    table = sccs.example().cases().table.head(300).rename(columns={"mmr": "hushed_drug"})
    table.to_csv(file, index=False)
    with served(file, "--prefix", "/team/sccs", "--allow-host", "Hub.example.org") as printed:
        yield printed


def get(address, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port, timeout=PATIENCE)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode(errors="replace")
    connection.close()
    return response


def cookie(address):
    return get(address, f"/?{urlsplit(address).query}").headers["Set-Cookie"].split(";")[0]


def token(page):
    return re.search(r'"token":"([^"]+)"', page.text)[1]


def pulled(address, session, path="/ws", **headers):
    """All that a page's websocket is sent when it loads."""

    async def pull():
        request = HTTPRequest(f"ws://127.0.0.1:{urlsplit(address).port}{path}", headers=headers)
        socket = await websocket_connect(request, subprotocols=["bokeh", session])
        for _ in range(3):
            await socket.read_message()
        for part in {"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}:
            await socket.write_message(json.dumps(part))
        parts = [await socket.read_message() for _ in range(3)]
        socket.close()
        return parts[2]

    return asyncio.run(asyncio.wait_for(pull(), PATIENCE))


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


def test_the_owner_sees_the_file_and_a_guest_with_the_same_address_does_not(address, visit):
    owner = visit(address)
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
def test_the_browser_is_opened_on_a_private_file(tmp_path, visit):
    told, opener = tmp_path / "told", tmp_path / "opener"
    opener.write_text(f'#!/bin/sh\necho "$@" > {told}.part && mv {told}.part {told}\n')
    opener.chmod(0o700)
    command = sys.executable, "-m", "sccs_widgets", "serve", "--port", 0
    with running(*command, env=os.environ | {"BROWSER": str(opener)}) as address:
        deadline = time.monotonic() + PATIENCE
        while not told.exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        argument = told.read_text().strip()
        assert address.partition("token=")[2] not in argument
        file = Path(url2pathname(urlsplit(argument).path))
        assert [stat.S_IMODE(path.stat().st_mode) for path in (file, file.parent)] == [0o600, 0o700]
        owner = visit(argument)
        owner.settle()
        assert "Only the synthetic" not in owner.page.locator(".page:has(> main)").inner_text()
        owner.page.goto("about:blank")
    assert not file.exists()


@pytest.mark.parametrize(
    "option", ["--prefix=/a b", "--prefix=/../x", "--allow-host=*", "--allow-host=https://a.org"]
)
def test_a_bad_prefix_or_host_is_a_clear_fault(option, capsys):
    assert main(["serve", option]) == 2
    assert option.partition("=")[0] in capsys.readouterr().err
