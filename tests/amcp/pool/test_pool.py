import asyncio
import uuid

from amcp.home import Home
from amcp.pool.local import LocalPool
from amcp.pool.messages import BatchRequest
from amcp.script import Script, Site
from amcp.script.command import CappedOutput
from amcp.script.identifiers import derive_uuid, split_task_uuid, task_uuid
from amcp.script.variables import fill

JOB = "1b4e28ba-2fa1-41d2-883f-001600000000"


def request(home, unit):
    fields = {"uuid": unit, "sip_uuid": "", "type": "Transfer", "name": unit, "path": "", "source": ""}
    fields |= {"variables": {}, "answers": []}
    return BatchRequest(
        "echo", [unit], JOB, "link", fields, Site(home).to_json(), "tmp", {}, None, {}, 60, 0, 0
    )


async def test_units_take_turns_however_much_one_has_queued(tmp_path):
    home = Home(tmp_path)
    home.create()
    pool, served = LocalPool(home, 1), []

    async def run(unit):
        [result] = await pool.run(Script("echo", "echo", kind="command"), request(tmp_path, unit))
        served.append((result.tasks[0][6].strip(), result.tasks[0][2]))

    try:
        await asyncio.gather(*map(run, "aaaaabbc"))
    finally:
        await pool.close()
    assert "".join(unit for unit, _ in served) == "aabcabaa"
    assert len({worker for _, worker in served}) == 1


def test_a_value_is_never_read_again():
    values = {"a": "%b%", "b": "no"}
    assert fill("100% %unknown%a% %a%%a%", values.get) == "100% %unknown%b% %b%%b%"


def test_derived_uuids_are_version_5_and_a_task_s_leads_back_to_its_job():
    for name in map(str, range(64)):
        assert derive_uuid(JOB, name) == str(uuid.uuid5(uuid.UUID(JOB), name))
    assert split_task_uuid(task_uuid(JOB, 70_000)) == (JOB, 70_000)


def test_capped_output_keeps_both_ends():
    output = CappedOutput(16)
    for piece in (b"0123456789", b"abcdefghij", b"XYZ"):
        output.write(piece)
    assert output.text() == "0123456789abcd\n[7 bytes of output left out]\nYZ"
