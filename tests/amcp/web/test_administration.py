"""Changing the settings, the locations and the policy in the dashboard."""

import html
import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from amcp.errors import ConflictError, UsageError
from amcp.operations import settings_file
from amcp.policy import switches
from amcp.policy.reading import load_policy
from amcp.settings import load_settings
from tests.support import eventually
from tests.support.receivers import web_receiver
from tests.support.trial import Trial
from tests.support.web_server import add_user, serving, texts_of

WRITTEN = """\
# Ours.
workers = 1  # the machine is small
location_folders = ["{disks}"]

[notify]  # who is told
on = ["failed"]
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    trial = Trial(tmp_path_factory.mktemp("administered"))
    trial.in_home("amcp.toml", WRITTEN.format(disks=trial.folder / "disks"))
    with serving(trial, add_user(trial)) as server:
        server.admin = server.signed_in()
        yield server


def save(archive, address, page="", **fields):
    """As a browser sends a form. Returns the page that follows."""
    return html.unescape(archive.admin.post(address, data=fields, headers={"Referer": page or address}).text)


def test_the_name_goes_into_the_file_beside_its_comments_and_into_the_next_aip(archive):
    assert "Name your archive" in archive.admin.get("/").text
    name = 'Hafen "Trust" \\ Ü'
    assert "are saved" in save(
        archive, "/admin", organization=name, organization_code="HT", verify_every_days="90"
    )
    text = (archive.trial.home / "amcp.toml").read_text()
    assert all(comment in text for comment in ("# Ours.", "# the machine is small", "# who is told"))
    assert (tomllib.loads(text)["organization"], tomllib.loads(text)["verify_every_days"]) == (name, 90)
    assert name in texts_of(archive.aip_of(archive.submit("named")), "agentName")
    assert "Name your archive" not in archive.admin.get("/").text


def test_a_refused_value_changes_nothing_and_the_form_keeps_what_was_typed(archive):
    before = (archive.trial.home / "amcp.toml").read_text()
    page = save(
        archive, "/admin/notifications", email_to="a@example.org", smtp="no port", smtp_password="hunter22"
    )
    assert "HOST:PORT" in page and 'value="a@example.org"' in page and "hunter22" not in page
    assert (archive.trial.home / "amcp.toml").read_text() == before


def test_a_webhook_is_saved_unseen_tested_and_used_without_a_restart(archive):
    form = {"on": "stored", "email_from": "amcp@localhost", "smtp": "127.0.0.1:25", "command": "touch never"}
    with web_receiver() as receiver:
        assert "s3cret" not in save(archive, "/admin/notifications", **form, webhook=f"{receiver.url}/s3cret")
        assert "The webhook went through" in save(archive, "/admin/notifications/test")
        archive.submit("told of")
        eventually(lambda: len(receiver.requests) == 2)
        assert [json.loads(request.body)["event"] for request in receiver.requests] == ["notice", "stored"]
        receiver.answers["/s3cret"] = (500,)
        assert "The webhook failed" in save(archive, "/admin/notifications/test")
    assert "s3cret" not in archive.admin.get("/admin/activity").text
    save(archive, "/admin/notifications", **form, remove="webhook")
    assert "nothing to test" in save(archive, "/admin/notifications/test", "/admin/notifications")
    assert "command" not in (archive.trial.home / "amcp.toml").read_text()


def test_a_saved_password_does_not_follow_to_another_mail_server(archive):
    def saved_after(**form):
        save(archive, "/admin/notifications", email_from="amcp@localhost", **form)
        return tomllib.loads((archive.trial.home / "amcp.toml").read_text())["notify"]["smtp_password"]

    assert saved_after(smtp="127.0.0.1:25", smtp_password="hunter22") == "hunter22"
    assert saved_after(smtp="127.0.0.1:25", smtp_user="amcp") == "hunter22"
    assert saved_after(smtp="127.0.0.1:26") == ""


def test_a_location_lies_in_the_home_or_where_the_file_allows(archive):
    folder = archive.trial.folder
    (folder / "disks").mkdir(exist_ok=True)
    (folder / "disks/link").symlink_to(folder)
    for place in (folder / "elsewhere", folder / "disks/../elsewhere", folder / "disks/link/x", "../x"):
        assert 'role="alert"' in save(archive, "/admin/locations", name="no", purpose="source", folder=place)
    assert "no" not in tomllib.loads((archive.trial.home / "amcp.toml").read_text()).get("locations", {})


def test_replicas_are_set_up_made_missed_and_mended(archive):
    admin, disk = archive.admin, archive.trial.folder / "disks/usb"
    stored = archive.submit("copied later")
    package = f"/packages/{stored['sip_uuid']}"
    assert "is added" in save(archive, "/admin/locations", name="usb", purpose="replica", folder=disk)
    assert "is saved" in save(
        archive, "/admin/locations/change", name="aips", description="Vault", replicas="usb"
    )
    save(archive, "/admin/locations/replicate")
    eventually(
        lambda: (
            "usb (replica)" in admin.get(package).text
            and "Copying…" not in admin.get("/admin/locations").text
        )
    )

    def metric(name):
        return re.search(rf"^amcp_{name} (\d+)$", archive.api.get("/metrics").text, re.M)[1]

    shutil.rmtree(disk)
    disk.mkdir()
    eventually(lambda: 'The store "usb"' in html.unescape(admin.get("/").text))
    assert metric('location_unreachable{location="usb"}') == "1"
    save(archive, "/admin/locations/adopt", name="usb")
    assert metric('location_unreachable{location="usb"}') == "0"

    admin.post(f"{package}/verify")
    eventually(lambda: "1 package is damaged" in admin.get("/").text)
    assert metric("damaged_packages") == "1" and "copied later" in admin.get("/storage?fixity=damaged").text
    eventually(lambda: ">Repair<" in admin.get(package).text)
    admin.post(f"{package}/repair")
    eventually(lambda: metric("damaged_packages") == "0")
    assert "Repaired by archivist" in admin.get(package).text
    assert "copied later" not in admin.get("/storage?fixity=damaged").text
    assert [path.read_text() for path in disk.rglob(f"{Path(stored['aip']).name}/**/letter.txt")] == [
        "Dear Sir\n"
    ]


def test_a_rule_is_switched_and_the_tools_are_shown(archive):
    assert "Switch off preserve-video" in save(archive, "/policy", rule="preserve-video", on="True")
    assert "Switch on preserve-video" in save(archive, "/policy", rule="preserve-video", on="False")
    assert list((archive.trial.home / "policy").iterdir()) == []
    assert "Siegfried" in archive.admin.get("/admin/tools").text


def test_a_switch_wins_over_every_file_and_outlives_its_rule(trial):
    own = trial.in_home(
        "policy/zz.yaml", "rules:\n  own: {purpose: preservation, formats: [fmt/43], command: none}"
    )
    switches.switch(trial.home, "own", on=False)
    assert [rule.enabled for rule in load_policy(trial.home).rules if rule.name == "own"] == [False]
    own.unlink()
    assert "own" not in {rule.name for rule in load_policy(trial.home).rules}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "\ufeff[limits]\r\npath_depth = 9\r\n",
        'notify = {on = ["failed"]}\nlocations = {a = {purpose = "aip", path = "a"}}',
        'notify.on = ["failed"]\nlocations.a.purpose = "aip"\nlocations.a.path = "a"\n',
        '[locations.a]\npurpose = "aip"\npath = "a"\n[notify.webhooks.b]\nurl = "http://127.0.0.1/"\n',
    ],
)
def test_a_file_of_any_shape_takes_a_change_and_keeps_the_rest(trial, text):
    trial.write("amcp.toml", text, under=trial.home)
    settings = load_settings(trial.home)
    values = {("locations", "b", "purpose"): "dip", ("locations", "b", "path"): "b"}
    settings_file.change(settings, values | {("organization",): "A", ("notify", "smtp_user"): "u"})
    assert (settings.organization, settings.notify.smtp_user, settings.locations["b"].path) == ("A", "u", "b")
    assert load_settings(trial.home).model_dump() == settings.model_dump()


def test_what_a_variable_sets_or_is_invalid_is_not_written(trial, monkeypatch):
    trial.home.mkdir()
    monkeypatch.setenv("AMCP_ORGANIZATION", "From outside")
    with pytest.raises(ConflictError, match="AMCP_ORGANIZATION"):
        settings_file.change(load_settings(trial.home), {("organization",): "A"})
    with pytest.raises(UsageError, match="not saved"):
        settings_file.change(load_settings(trial.home), {("verify_every_days",): -1})
    assert list(trial.home.iterdir()) == []
