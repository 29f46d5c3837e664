"""The main journeys in headless Chromium."""

import re

import pytest

from tests.support import ROOT, needs_tool
from tests.support.web_server import PASSWORD, USER, texts_of

pytestmark = needs_tool("chromium")

AUDIT = (ROOT / "tests/support/web_audit.js").read_text()


@pytest.fixture
def page(browser, server, session):
    """Signed in. No script may fail, and nothing may be asked of another host."""
    context = browser.new_context(base_url=server.url)
    context.set_default_timeout(60_000)
    context.add_cookies(
        [{"name": "amcp_session", "value": session.cookies["amcp_session"], "url": server.url}]
    )
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(server.url) or faults.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    yield page
    context.close()
    assert faults == []


def press(page, name):
    """Tab to the control of this name, which must show that it has the focus, and press Enter."""
    for _ in range(300):
        page.keyboard.press("Tab")
        if (
            page.evaluate("(document.activeElement.ariaLabel ?? document.activeElement.textContent).trim()")
            == name
        ):
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
            with page.expect_navigation():
                page.keyboard.press("Enter")
            return
    pytest.fail(f"{name} cannot be reached with the keyboard")


def deposit_on(page, server):
    return server.settled(re.search(r"/deposits/([\w-]+)", page.url)[1])


def test_from_signing_in_to_a_stored_aip_with_the_keyboard_alone(page, server):
    source = server.source("keyed/parish", {"births.txt": "1851", "empty.txt": ""})
    config = server.configure("keyed", create_sip=None)
    page.context.clear_cookies()
    page.goto("/transfers/new")
    page.get_by_label("User name").and_(page.locator(":focus")).wait_for()
    page.keyboard.type(USER)
    page.keyboard.press("Tab")
    page.keyboard.type(PASSWORD)
    press(page, "Sign in")
    press(page, "keyed")
    press(page, "Choose parish")
    assert "the file is empty" in page.get_by_role("main").inner_text()
    page.get_by_label("Processing configuration").press_sequentially(config)
    press(page, "Start the transfer")
    page.get_by_role("group", name="Create a SIP?").wait_for()
    press(page, "Create single SIP and continue processing")
    page.get_by_role("link", name="Open the AIP").wait_for()
    assert USER in texts_of(server.aip_of(deposit_on(page, server), source), "agentName")


def test_the_list_updates_by_itself_and_keeps_the_focus(page, server):
    for waiting in server.api.get("/api/deposits?status=waiting&limit=0").json()["objects"]:
        server.api.post(f"/api/deposits/{waiting['uuid']}/cancel")
    first = server.submit("live one", auto_approve=False)
    page.goto("/")
    approve = page.locator(f"#deposit-{first['uuid']}").get_by_role("button", name="Approve transfer")
    approve.focus()
    second = server.submit("live two", auto_approve=False)
    page.locator(f"#group-waiting #deposit-{second['uuid']}").wait_for()
    assert approve.evaluate("button => button === document.activeElement")

    approve.click()
    page.locator(f"#group-finished #deposit-{first['uuid']}").get_by_text("Stored").wait_for()
    page.get_by_role("button", name="Cancel live two").click()
    page.get_by_role("button", name="Retry live two").click()
    page.locator(f"#group-waiting #deposit-{second['uuid']}").wait_for()


def choose(page, folder):
    page.get_by_label("Upload a folder").set_input_files(folder)


def drop(page, folder):
    zone, tools = page.locator("#upload").bounding_box(), page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        tools.send(
            "Input.dispatchDragEvent", {"type": step, "x": zone["x"] + 20, "y": zone["y"] + 20, "data": data}
        )


@pytest.mark.parametrize("hand_in", [choose, drop])
def test_uploading_a_folder(page, server, trial, hand_in):
    trial.write("diary/1914 é.txt", "Rain")
    trial.write("scan.bin", bytes(range(256)) * 10_000)
    page.goto("/transfers/new")
    hand_in(page, trial.source)
    page.get_by_text("Ordinary files · 2 files").wait_for()
    page.get_by_label("Processing configuration").select_option("automated")
    page.get_by_role("button", name="Start the transfer").click()
    page.get_by_role("link", name="Open the AIP").wait_for()
    assert server.aip_of(deposit_on(page, server), trial.source).original("diary/1914 é.txt")


def test_finding_downloading_verifying_and_describing_a_stored_aip(page, server):
    server.submit("lighthouse", {"keeper.txt": "Lit at dusk"})
    page.goto("/storage")
    page.get_by_label("Files in storage").fill("keeper")
    page.keyboard.press("Enter")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download keeper.txt").click()
    assert (download.value.suggested_filename, download.value.path().read_text()) == (
        "keeper.txt",
        "Lit at dusk",
    )
    page.get_by_role("link", name="lighthouse").click()
    page.get_by_role("button", name="Verify now").click()
    page.locator("#fixity").get_by_text("Intact").wait_for()

    page.get_by_label("Processing configuration").select_option("automated")
    page.get_by_role("button", name="Begin the re-ingest").click()
    page.get_by_label("Title").fill("The keeper’s log")
    page.get_by_role("button", name="Save the description").click()
    page.get_by_text("The description is saved").wait_for()
    page.get_by_role("button", name="Approve AIP reingest").click()
    page.get_by_role("link", name="Open the AIP").wait_for()
    assert texts_of(server.aip_of(deposit_on(page, server)), "title") == ["The keeper’s log"]

    page.get_by_role("link", name="Open the AIP").click()
    page.get_by_role("button", name="Begin the re-ingest").click()
    assert page.get_by_label("Title").input_value() == "The keeper’s log"


def test_labels_contrast_and_width_of_every_page(page, server, stored):
    waiting = server.submit("audited", auto_approve=False)
    server.submit("audited too", {"a.txt": "x", "metadata/checksum.md5": f"{'0' * 32}  a.txt\n"})
    deposit = f"/deposits/{stored['uuid']}"
    page.goto(deposit)
    paths = [deposit + tab for tab in ("", "/files", "/normalization", "/workflow")]
    paths += [
        page.locator("a[href*='/jobs/']").first.get_attribute("href"),
        f"/deposits/{waiting['uuid']}/description",
    ]
    paths += [
        "/",
        "/transfers/new",
        "/transfers/check?path=audited too",
        "/storage",
        "/backlog",
        "/search?q=quay",
    ]
    paths += [f"/packages/{stored['sip_uuid']}", "/configurations", "/configurations/default?copy", "/policy"]
    for path in (*paths, "/workers", "/docs", "/account", "/login", "/nothing"):
        page.goto(path)
        for scheme, width in (("light", 1280), ("dark", 375)):
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(AUDIT) == [], (path, scheme)

    page.locator("h1").evaluate(
        "h1 => { h1.style.color = '#444'; h1.after(document.createElement('input')) }"
    )
    assert [fault.partition(":")[0] for fault in page.evaluate(AUDIT)] == ["no name", "faint text"]
