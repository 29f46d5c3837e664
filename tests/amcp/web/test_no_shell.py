"""From an empty home to a repaired AIP in Chromium, with no command but `amcp run`.

With SCREENSHOTS set to a folder, each page is saved there, wide and narrow.
"""

import os
import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

from tests.support import eventually, needs_tool
from tests.support.aip import Aip
from tests.support.web_server import PASSWORD, serving, texts_of

pytestmark = needs_tool("chromium")


@pytest.fixture
def page(browser, trial):
    with serving(trial) as server, browser.new_context(base_url=server.url) as context:
        context.set_default_timeout(60_000)
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
        assert faults == []


def look_at(page, name):
    """The page must suit a screen reader and a phone."""
    page.wait_for_load_state()  # a click returns before the style sheets have come
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (name, width)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)
    results = Axe().run(page)
    assert results.violations_count == 0, (name, results.generate_report())


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, fields):
    for label, value in fields.items():
        page.get_by_label(re.compile(rf"^\s*{label}")).last.fill(value)


def set_up_the_archive(page, trial):
    page.goto(eventually(lambda: re.search(r"http://\S+/setup\?token=\S+", trial.output))[0])
    fill(page, {"Name of the archive": "Harbour Trust", "User name": "anna"})
    fill(page, {"Password": PASSWORD, "Repeat it": PASSWORD})
    look_at(page, "first-start")
    press(page, "Make the account")
    follow(page, "Administration")
    look_at(page, "archive")

    follow(page, "Users")
    fill(page, {"User name": "vera", "Password": PASSWORD, "Repeat it": PASSWORD})
    page.get_by_label(re.compile(r"^\s*Role")).last.select_option("viewer")
    press(page, "Add the user")
    page.locator("summary", has_text="vera").click()
    look_at(page, "users")

    follow(page, "Locations")
    fill(page, {"Name": "second"})
    press(page, "Add the location")
    page.locator("#location-aips summary").click()
    page.locator("#location-aips").get_by_label("Copy each package to second").check()
    look_at(page, "locations")
    press(page, "Save aips")
    for tab in ("Notifications", "Tools", "Activity"):
        follow(page, tab)
        look_at(page, tab.lower())


def test_from_an_empty_home_to_a_repaired_aip(page, trial):
    set_up_the_archive(page, trial)

    trial.write("Tide log.txt", "high water\n")
    trial.write("metadata/metadata.csv", "filename,dc.title\nobjects,Tides of 1921\n")
    held = []  # as on a slow connection, the folder is chosen before the script has come
    page.route("**/upload.js", lambda route: held.append(route))
    follow(page, "New transfer")
    page.get_by_label("Upload a folder").set_input_files(trial.source)
    eventually(lambda: page.evaluate("true") and held)[0].continue_()
    fill(page, {"Accession number": "ACC-7", "Name": "Приливы"})
    page.get_by_label("Processing configuration").select_option("automated")
    press(page, "Start the transfer")
    follow(page, "Open the AIP")
    [stored] = (trial.home / "www/AIPsStore").rglob("bagit.txt")
    assert {"Harbour Trust", "anna"} <= set(texts_of(Aip(stored.parent, trial.folder).check(), "agentName"))

    (original := Path(stored.parent, "data/objects/Tide_log.txt")).write_text("low water\n")
    press(page, "Verify now")
    page.get_by_role("button", name="Repair").wait_for()
    follow(page, "Deposits")
    look_at(page, "first-page-with-damage")
    follow(page, "Archival storage")
    assert "Tides of 1921 · ACC-7" in page.get_by_role("row", name="Приливы").inner_text()
    look_at(page, "storage")
    follow(page, "Приливы")
    look_at(page, "damaged-package")
    press(page, "Repair")
    page.locator("#fixity summary", has_text="Damaged").wait_for(state="detached")
    assert original.read_text() == "high water\n"
