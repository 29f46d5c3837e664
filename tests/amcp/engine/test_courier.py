"""The outbox is sent, and what fails is logged and tried again."""

import asyncio
import json
import logging
import time

import pytest

from amcp.db import outbox
from amcp.engine import courier
from amcp.engine.courier import Courier
from amcp.engine.notifications import announce
from amcp.notify import command
from amcp.notify.settings import NotifySettings
from tests.support.receivers import mail_receiver, web_receiver


@pytest.fixture
def logged(caplog, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(courier.log, "handlers", [caplog.handler])
    monkeypatch.setattr(courier.log, "propagate", False)
    caplog.set_level(logging.INFO, courier.log.name)
    return caplog


async def queue(database, *channels, name="a"):
    news = {
        "event": "notice",
        "message": "m",
        "uuid": "",
        "name": name,
        "id": "1-2",
        "time": "2001-02-03T04:05Z",
    }
    async with database.transaction() as transaction:
        await outbox.add(transaction, channels, news)


def started(database, **settings):
    return Courier(NotifySettings(**settings), database, lambda: None)


async def until_idle(sender):
    while await sender.start_what_is_due():
        await asyncio.sleep(0.01)


async def waiting(database):
    return await database.fetch_value("SELECT count(*) FROM outbox")


async def test_a_failure_is_tried_again_after_ever_longer_waits(database, logged):
    with web_receiver() as server:
        server.answers["/hush"] = (503,)
        sender = started(database, webhook=f"{server.url}/hush")
        await queue(database, "webhook")
        for wait in (10, 20, 40):
            await until_idle(sender)
            assert await database.fetch_value("SELECT due_at FROM outbox") == pytest.approx(
                time.time() + wait, abs=5
            )
            async with database.transaction() as transaction:
                await transaction.execute("UPDATE outbox SET due_at = 0")
        server.answers.clear()
        await until_idle(sender)
    assert len(server.requests) == 4 and len({request.body for request in server.requests}) == 1
    assert await waiting(database) == 0
    assert logged.text.count("it answered 503") == 3 and "hush" not in logged.text


async def test_it_is_given_up_in_the_end_with_a_line(database, logged):
    await queue(database, "command", "webhooks.gone")
    await until_idle(started(database, command="false hush", retry_hours=0))
    assert await waiting(database) == 0 and "hush" not in logged.text
    assert "code 1. It is not tried again" in logged.text and "no longer have it" in logged.text


async def test_a_silent_channel_costs_one_wait_and_delays_no_other(database, logged, monkeypatch):
    monkeypatch.setattr(courier, "_ATTEMPT_SECONDS", 0.7)
    with web_receiver() as silent, web_receiver() as other:
        silent.open.clear()
        for _ in range(3):
            await queue(database, "webhook", "webhooks.other")
        await until_idle(started(database, webhook=silent.url, webhooks={"other": {"url": other.url}}))
    assert (len(silent.requests), len(other.requests), await waiting(database)) == (1, 3, 3)
    assert logged.text.count("was not finished") == 3


async def test_a_command_that_hangs_is_ended(database, logged, monkeypatch):
    monkeypatch.setattr(command, "SECONDS", 0.1)
    await queue(database, "command")
    await until_idle(started(database, command="sleep 600"))
    assert "no answer" in logged.text and await waiting(database) == 1


async def test_two_senders_do_not_both_send_it(database, logged):
    with web_receiver() as server:
        await queue(database, "webhook")
        notify = NotifySettings(webhook=server.url)
        await asyncio.gather(courier.send_due(notify, database), courier.send_due(notify, database))
    assert len(server.requests) == 1


async def test_only_a_recipient_who_was_put_off_is_tried_again(database, logged):
    with mail_receiver() as server:
        server.refusals = {"gone@example.org": "550 no such user", "later@example.org": "450 greylisted"}
        to = ["Ann <here@example.org>", *server.refusals]
        await queue(database, "email_to")
        await until_idle(started(database, smtp=server.address, email_to=to))
        server.refusals.clear()
        await until_idle(started(database, smtp=server.address, email_to=to))
    assert server.recipients == [["here@example.org"], ["later@example.org"]]
    assert [mail["Message-ID"] for mail in server.mails] == ["<1-2@localhost>"] * 2
    assert "gone@example.org (550 no such user)" in logged.text and await waiting(database) == 0


async def test_a_mail_that_nobody_takes_is_logged(database, logged):
    with mail_receiver() as server:
        server.refusals = {"gone@example.org": "550 no such user"}
        await queue(database, "email_to")
        await until_idle(started(database, smtp=server.address, email_to=["gone@example.org"]))
    assert "gone@example.org (550 no such user). It is not tried again" in logged.text


async def test_a_name_that_looks_like_an_encoded_word_stays_text(database, logged):
    name = "Å =?utf-8?q?a=0D=0AX-Other:_1?= " * 3
    with mail_receiver() as server:
        await queue(database, "email_to", name=name)
        await until_idle(started(database, smtp=server.address, email_to=["here@example.org"]))
    [mail] = server.mails
    assert (mail["Subject"], mail["X-Other"]) == (f"amcp: {name}: notice", None)
    assert name in mail.get_content()


async def test_a_notice_needs_no_orchestrator_and_not_even_a_database(instance, logged):
    with web_receiver() as server:
        settings = instance.settings.model_copy(update={"notify": NotifySettings(webhook=server.url)})
        await announce(settings, "at once")
        await announce(settings.model_copy(update={"database": "sqlite:///no/such/folder"}), "unqueued")
        server.answers["/"] = (500,)
        await announce(settings, "kept")
    assert [json.loads(each.body)["message"] for each in server.requests] == ["at once", "unqueued", "kept"]
    assert await waiting(instance.database) == 1
