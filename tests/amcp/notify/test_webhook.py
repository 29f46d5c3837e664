import json
import os
from urllib.parse import parse_qs, unquote_to_bytes, urlsplit

import pytest
from lxml import etree

from amcp.notify import webhook
from amcp.notify.news import NotSent
from amcp.notify.settings import WebhookSettings
from tests.support.receivers import web_receiver

NAME = "Å \"b\" & <c>'d'/../?x=1#%41+\\ <package_uuid> ]]>"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with web_receiver() as receiver:
        yield receiver


def call(server, path="/", name=NAME, **keys):
    news = {"event": "aip_stored", "package": {"uuid": "U", "name": name}}
    webhook.call(WebhookSettings(url=server.url + path, **keys), news)
    return server.requests[-1]


@pytest.mark.parametrize(
    ("body", "content_type", "read"),
    [
        ('{"n": "<package_name>"}', "application/json", lambda body: json.loads(body)["n"]),
        ("<n><package_name></n>", "application/xml", lambda body: etree.fromstring(body).text),
        ("<n a='<package_name>'/>", "application/xml", lambda body: etree.fromstring(body).get("a")),
        ("a=1&n=<package_name>", "application/x-www-form", lambda body: parse_qs(body.decode())["n"][0]),
        ("<package_name>", "text/plain", bytes.decode),
    ],
)
def test_a_name_stays_text_in_each_kind_of_body(server, body, content_type, read):
    request = call(server, body=body)
    assert request.headers["Content-Type"].startswith(content_type)
    assert read(request.body) == NAME


@pytest.mark.parametrize("name", [NAME, "a\r\nX-Other: 1", "caf\udce9", ".."])
def test_a_name_stays_text_in_the_url_and_a_header(server, name):
    request = call(server, "/é/<package_name>?n=<package_name>", name, headers={"x-name": "<package_name>"})
    url = urlsplit(request.path)
    _, first, step = url.path.split("/")
    assert first == "%C3%A9" and step != ".." and "X-Other" not in request.headers
    sent = (step, url.query.removeprefix("n="), request.headers["X-Name"])
    assert set(map(unquote_to_bytes, sent)) == {os.fsencode(name)}
    assert json.loads(request.body)["package"]["name"] == name


def test_a_callback_has_its_own_method_type_and_status(server):
    server.answers["/U"] = (202,)
    keys = {"method": "put", "headers": {"content-type": "application/ld+json"}, "body": '"<package_name>"'}
    request = call(server, "/<package_uuid>", expected_status=202, **keys)
    assert (request.method, json.loads(request.body)) == ("PUT", NAME)
    assert request.headers.get_all("Content-Type") == ["application/ld+json"]
    with pytest.raises(NotSent, match="202 and not 200"):
        call(server, "/U", expected_status=200)
    assert call(server, method="GET").body == b""


def test_a_login_in_the_url_is_sent_as_a_header(server):
    server.url = server.url.replace("//", "//ann:a%2Fb@")
    assert call(server).headers["Authorization"] == "Basic YW5uOmEvYg=="


@pytest.mark.parametrize("status", [301, 307, 308])
def test_a_moved_webhook_gets_the_same_request(server, status):
    server.answers["/hook"] = (status, "/hook/")
    request = call(server, "/hook", headers={"Authorization": "hush"})
    assert (request.method, request.path, request.headers["Authorization"]) == ("POST", "/hook/", "hush")
    assert request.body == server.requests[0].body != b""


def test_a_redirect_to_another_server_is_a_failure_and_is_not_followed(server):
    with web_receiver() as other:
        server.answers["/"] = (307, f"{other.url}/hush")
        with pytest.raises(NotSent, match=f"another server, {other.url};"):
            call(server)
        assert other.requests == []


@pytest.mark.parametrize(
    ("moved", "is_followed"),
    [("https://a.example/", True), ("http://a.example:80/x", True), ("https://b.example/", False)],
)
def test_only_the_same_host_may_take_over_by_https(moved, is_followed):
    assert webhook._may_have_the_secrets_of(urlsplit("http://a.example/"), urlsplit(moved)) == is_followed
    assert not webhook._may_have_the_secrets_of(urlsplit("https://a.example/"), urlsplit("http://a.example/"))


def test_a_login_page_is_no_success_and_a_loop_ends(server):
    server.answers |= {"/": (302, "/login"), "/loop": (301, "/loop")}
    with pytest.raises(NotSent, match="302") as failure:
        call(server)
    assert failure.value.final and len(server.requests) == 1
    assert call(server, expected_status=302).path == "/"
    with pytest.raises(NotSent, match="more than 5 times"):
        call(server, "/loop")
