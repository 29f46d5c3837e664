"""What happens to deposits and packages is told by a command, a webhook and e-mail, all on this machine."""

import json

from PIL import Image

from tests.support import eventually
from tests.support.receivers import mail_receiver, web_receiver


def test_a_failure_reaches_every_channel_once(trial):
    with web_receiver() as hook, mail_receiver() as smtp:
        trial.environment["no_proxy"] = "127.0.0.1"
        trial.in_home(
            "amcp.toml",
            f"""
            [notify]
            command = "tee -a told.json"
            webhook = "{hook.url}/"
            email_to = ["archive@example.org"]
            smtp = "{smtp.address}"
            """,
        )
        trial.refused("no files", flags=("--name", "Å $(x)\nBcc: other@example.org"))
        trial.resume()
    told = json.loads((trial.folder / "told.json").read_text())
    assert [json.loads(request.body) for request in hook.requests] == [told]
    assert (told["event"], told["uuid"], told["message"]) == (
        "failed",
        trial.unit["uuid"],
        trial.unit["error"],
    )
    [mail] = smtp.mails
    assert mail["Subject"] == "amcp: Å $(x)\\x0aBcc: other@example.org: failed" and mail["Bcc"] is None
    assert "no files" in mail.get_content()


def test_a_channel_that_is_down_is_logged_and_stops_nothing(trial):
    trial.write("a.txt", "a\n")
    trial.environment |= {"AMCP_NOTIFY_ON": "stored", "AMCP_NOTIFY_COMMAND": "false"}
    trial.stored()
    assert "notify.command was not sent" in (trial.home / "logs/orchestrator.log").read_text()


def test_a_silent_webhook_holds_up_no_unit_and_is_served_after_a_kill(trial_on_both):
    trial = trial_on_both
    trial.write("a.txt", "a\n")
    trial.use_workflow(
        """
        extends: stock
        insert: [{after: identify-formats, links: [{id: tell, run: notify_v0.0, arguments: Halfway}]}]
        """
    )
    with web_receiver() as hook:
        hook.open.clear()
        trial.environment |= {"no_proxy": "127.0.0.1", "AMCP_NOTIFY_ON": "notice,stored"}
        trial.environment["AMCP_NOTIFY_WEBHOOK"] = f"{hook.url}/hush"
        with trial.started("run", trial.source):
            log = trial.home / "logs/orchestrator.log"
            eventually(lambda: hook.requests and "is stored" in log.read_text())
            assert "was not sent" not in log.read_text()  # so the first attempt is still waiting
        hook.open.set()
        eventually(lambda: trial.amcp("run", "--until-idle").returncode == 0)
    first, again, last = (json.loads(request.body) for request in hook.requests)
    assert first == again and (first["message"], last["event"]) == ("Halfway", "stored")


def test_callbacks_follow_a_package_from_storing_to_deletion(trial):
    trial.write("a.txt", "a\n")
    Image.new("RGB", (8, 8)).save(trial.source / "b.png")
    trial.environment["no_proxy"] = "127.0.0.1"
    with web_receiver() as hook:
        trial.in_home(
            "amcp.toml",
            f"""
            [locations]
            aips = {{purpose = "aip", path = "aips", replicas = ["copy"]}}
            copy = {{purpose = "replica", path = "copy"}}

            [notify.webhooks.catalogue]
            on = ["post_store_aip", "post_store_dip", "aip_reingested", "package_deleted"]
            url = "{hook.url}/<notification_event>/<package_uuid>"
            """,
        )
        assert trial.run("--set", "normalize=access", "--set", "store_dip=store") == 0
        aip = trial.unit["sip_uuid"]
        assert trial.amcp("reingest", aip, "--type", "metadata").returncode == 0
        trial.amcp("storage", "request-deletion", aip, "--reason", "Withdrawn")
        assert trial.amcp("storage", "approve-deletion", aip).returncode == 0
    told = {news["event"]: news for news in (json.loads(request.body) for request in hook.requests)}
    assert len(hook.requests) == 4 and hook.requests[-1].path == f"/package_deleted/{aip}"
    stored, dip = told["aip_stored"], told["dip_stored"]["package"]
    assert (stored["uuid"], stored["package"]["name"]) == (trial.unit["uuid"], "deposit")
    assert (stored["package"]["path"], dip["path"], dip["related"]) == (
        trial.unit["aip"],
        trial.unit["dip"],
        aip,
    )
    assert (told["aip_reingested"]["package"]["version"], told["package_deleted"]["message"]) == (
        2,
        "Withdrawn",
    )
