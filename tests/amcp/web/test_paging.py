"""The queries behind long lists, on both databases."""

import json
import os

from amcp.db import files, inspection, listings
from amcp.db.listings import Wanted
from amcp.db.units import Status
from amcp.web import views
from tests.support.web_records import add_deposits, add_files_and_tasks


async def test_failed_tasks_come_first_and_pages_miss_none(instance, database):
    [unit] = await add_deposits(instance, [("big", Status.FAILED)])
    failing = (3, 40, 41, 500, 1100)
    job = await add_files_and_tasks(instance, unit, 1100, failing)
    assert await inspection.task_counts(database, job) == (1100, 5)

    async def page(limit, offset):
        tasks = await inspection.tasks_failed_first(database, job, 5, limit, offset)
        return [int(task.file_path.split()[-1].removesuffix(".tif")) for task in tasks]

    assert [await page(3, offset) for offset in (0, 3, 6, 1098)] == [
        [3, 40, 41],
        [500, 1100, 1],
        [2, 4, 5],
        [1098, 1099],
    ]
    [first] = await inspection.tasks_failed_first(database, job, 5, 1)
    assert (len(first.stderr), first.stderr[-7:]) == (inspection.OUTPUT_SHOWN, "the end")
    assert len((await inspection.task_with_uuid(database, first.uuid))[1].stderr) == 5007
    assert len({task.uuid async for tasks in inspection.every_task(database, job) for task in tasks}) == 1100

    assert await inspection.normalization_counts(database, unit.id) == (1100, 5)
    failed = await inspection.normalization_page(database, unit.id, 10, only_failed=True)
    assert tuple(file.number for file in failed) == failing
    chart = await views.format_chart(database, unit)
    assert (len(chart), chart[-1].name, sum(bar.files for bar in chart)) == (12, "9 other formats", 1100)


async def test_deposits_are_found_by_part_of_a_name_whatever_it_holds(instance, database):
    names = ["Harbour 100%", "harbour_2", "back\\slash", "Žalm", os.fsdecode(b"caf\xe9")]
    made = await add_deposits(instance, [(name, Status.STORED) for name in names])

    async def found(text, **window):
        return [unit.name for unit in await listings.page(database, Wanted(text=text), 10, **window)]

    assert await found("HARB") == ["harbour_2", "Harbour 100%"]
    for text, name in zip(("%", "_", "k\\s", "Žal", os.fsdecode(b"f\xe9")), names, strict=True):
        assert await found(text) == [name]
    assert await found(made[2].sip_uuid[:13].upper()) == [names[2]]
    assert await found("", offset=3, newest_first=False) == names[3:]


async def test_hiding_a_transfer_leaves_its_sip_in_the_list(instance, database):
    [unit] = await add_deposits(instance, [("done", Status.STORED)], jobs_each=1)
    for part, left in (("Transfer", 1), ("SIP", 0)):
        assert list(await listings.completed(database, part)) == [unit.id]
        async with database.transaction() as transaction:
            await listings.hide(transaction, part, [unit.id])
        assert (await listings.completed(database, part), await listings.count(database, Wanted())) == (
            {},
            left,
        )


async def test_a_failed_normalization_is_told_by_what_its_fact_means(instance, database):
    [unit] = await add_deposits(instance, [("few", Status.FAILED)])
    await add_files_and_tasks(instance, unit, 5, ())
    facts = [
        (1, "normalization:access", '{"rule":"r","outcome":"failed"}'),
        (2, "normalization:access", json.dumps({"outcome": "failed", "message": "\udce9\0 \\ud \\ud800 😀"})),
        (3, "normalization:access", json.dumps({"outcome": "made", "path": '"outcome": "failed"'})),
        (4, "normalization:access", ""),
        (5, "characterization:x", "<not-json/>"),
    ]
    async with database.transaction() as transaction:
        await files.set_facts(transaction, [(unit.id, *fact) for fact in facts])
    failed = await inspection.normalization_page(database, unit.id, 10, only_failed=True)
    assert [file.number for file in failed] == [1, 2]
