"""What a worker and the pool make of messages that are wrong, late or doubled. gearmand is the real one."""

import asyncio
import pickle
from contextlib import asynccontextmanager

import pytest

from amcp.errors import UsageError
from amcp.pool.gearman import client, pool, tickets
from amcp.pool.gearman.abilities import function_name
from amcp.pool.gearman.protocol import Connection, Packet
from amcp.pool.gearman.tickets import Ticket
from amcp.pool.gearman.worker import Worker
from amcp.pool.local import LocalPool
from amcp.pool.messages import PROTOCOL, BatchRequest, TaskResult
from amcp.script import Script
from amcp.settings import load_settings
from tests.support import free_port, needs_tool
from tests.support.gearman_server import running_gearmand

pytestmark = needs_tool("gearmand")

TOUCH = Script("touch", "touch", kind="command")


@pytest.fixture
def settings(tmp_path):
    with running_gearmand(tmp_path) as gearmand:
        settings = load_settings(tmp_path / "home", gearman=gearmand.address)
        settings.home.create()
        yield settings


def request(settings, **changes):
    unit = {"uuid": "u", "sip_uuid": "", "type": "Transfer", "name": "n", "path": "tmp", "source": None}
    return BatchRequest(
        *("touch", ["%sharedPath%ran"], "00000000-0000-4000-8000-000000000000", "link"),
        *(unit | {"variables": {}, "answers": []}, settings.site().to_json(), "tmp", {}, None, {}, 60, 0, 0),
    )._replace(**changes)


def function(settings):
    return function_name(settings.home.pipeline_uuid(), "touch").encode()


@asynccontextmanager
async def working(settings):
    local = LocalPool(settings.home, 1)
    serving = asyncio.create_task(Worker(settings.gearman, settings.site(), [TOUCH], local).serve())
    try:
        async with asyncio.timeout(60):
            yield serving
    finally:
        serving.cancel()
        await asyncio.gather(serving, return_exceptions=True)
        await local.close()


@pytest.fixture
async def orchestrator(settings):
    connected = pool.GearmanPool(settings, LocalPool(settings.home, 1), takes_part=False)
    await connected.connect()
    yield connected
    await connected.close()


@pytest.fixture
async def connection(settings):
    opened = await Connection.open(settings.gearman)
    yield opened
    opened.close()


async def answer_to(connection, settings, message):
    """The worker's result, or None if it dropped the job."""
    connection.send(Packet.SUBMIT_JOB, function(settings), b"", message)
    while (packet := await connection.receive())[0] not in (Packet.WORK_COMPLETE, Packet.WORK_FAIL):
        pass
    return packet[1].partition(b"\0")[2] or None


async def grab(connection, settings):
    connection.send(Packet.CAN_DO, function(settings))
    connection.send(Packet.GRAB_JOB)
    while (packet := await connection.receive())[0] != Packet.JOB_ASSIGN:
        await asyncio.sleep(0.01)
        connection.send(Packet.GRAB_JOB)
    connection.send(Packet.SET_CLIENT_ID, b"other")
    handle, _, message = packet[1].split(b"\0", 2)
    return handle, message


async def test_a_worker_runs_only_what_a_ticket_vouches_for(settings, connection):
    ticket, withdrawn = Ticket.issue(settings.home), Ticket.issue(settings.home)
    genuine = ticket.seal("batch", request(settings))
    withdrawn.withdraw()
    wrong = [
        *(b"", b"\xff" * 99, b"touch ran", pickle.dumps(request(settings)), genuine[:40]),
        genuine.replace(b"%ran", b"%ran2"),
        withdrawn.seal("batch", request(settings)),
        ticket.seal("result", request(settings)),
    ]
    async with working(settings):
        assert [await answer_to(connection, settings, message) for message in wrong] == [None] * len(wrong)
        assert not list(settings.home.path.glob("ran*"))
        assert "results" in ticket.unseal("result", await answer_to(connection, settings, genuine))
    assert (settings.home.path / "ran").exists()


async def test_a_worker_refuses_other_scripts_and_paths_outside_its_home(settings, connection, tmp_path):
    ticket = Ticket.issue(settings.home)
    wrong = [{"script": "rm"}, {"arguments": [f"{tmp_path}/ran"]}, {"arguments": ["%sharedPath%../ran"]}]
    async with working(settings):
        for changes in wrong:
            message = ticket.seal("batch", request(settings, **changes))
            assert "refusal" in ticket.unseal("result", await answer_to(connection, settings, message))
    assert not list(tmp_path.rglob("ran"))


async def test_a_worker_of_another_protocol_is_told_so(settings, connection, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(tickets, "PROTOCOL", PROTOCOL + 1)
        newer.setattr(tickets, "__version__", "9.0")
        message = Ticket.issue(settings.home).seal("batch", request(settings))
    connection.send(Packet.SUBMIT_JOB, function(settings), b"", message)
    async with working(settings) as serving:
        with pytest.raises(UsageError, match=r"The orchestrator is amcp 9\.0 .* install the same version"):
            await serving
    assert (await grab(connection, settings))[1] == message, "the batch is left for another worker"


async def test_a_result_without_the_signature_is_not_taken(settings, orchestrator, connection):
    running = asyncio.create_task(orchestrator.run(TOUCH, request(settings)))
    handle, message = await grab(connection, settings)
    connection.send(Packet.WORK_COMPLETE, handle, message)
    async with working(settings):
        [result] = await running
    assert TaskResult(*result.tasks[0]).exit_code == 0
    assert (settings.home.path / "ran").exists()


async def test_a_silent_workers_batch_runs_again_and_counts_once(
    settings, orchestrator, connection, monkeypatch
):
    running = asyncio.create_task(orchestrator.run(TOUCH, request(settings)))
    _, message = await grab(connection, settings)
    ticket = Ticket.named_in(settings.home, message)
    with monkeypatch.context() as impatient:
        impatient.setattr(client, "SILENCE_SECONDS", 0)
        async with asyncio.timeout(60):
            while ticket.is_valid:
                await asyncio.sleep(0.01)
    async with working(settings):
        [result] = await running
    assert len(result.tasks) == 1


async def test_a_wrong_address_is_refused_at_the_start(settings, monkeypatch):
    monkeypatch.setattr(pool, "START_SECONDS", 0.3)
    settings.gearman = f"127.0.0.1:{free_port()}"
    with pytest.raises(UsageError, match=f"gearmand at {settings.gearman} cannot be used"):
        await pool.GearmanPool(settings, LocalPool(settings.home, 1), takes_part=False).connect()
