import asyncio
import shutil

import pytest

from amcp.db import files, warnings
from amcp.db.connect import open_database
from amcp.db.files import FileState, Selection
from amcp.db.migrations import migrate
from amcp.errors import UsageError
from amcp.resources import MIGRATIONS
from amcp.script import File


async def add(database, *paths):
    rows = [(*File(number, f"uuid-{number}", path, path), 0) for number, path in enumerate(paths, 1)]
    async with database.transaction() as transaction:
        await files.add(transaction, 1, rows, replace=False)


async def listed(database):
    return [file.path async for page in files.in_path_order(database, 1, directories=False) for file in page]


async def test_paths_are_bytes_and_follow_a_move(database):
    await add(database, "d\udce9/a", "d\udce9/\udcff'%\\\n", "d\udce9.txt", "d\udce90", "é")
    async with database.transaction() as transaction:
        await files.move(transaction, 1, [("d\udce9", "n\udc80w"), ("é", "d\udce9/é")])
        await files.set_state(transaction, 1, ["d\udce90"], FileState.REMOVED)
    assert await listed(database) == ["d\udce9.txt", "d\udce9/é", "n\udc80w/a", "n\udc80w/\udcff'%\\\n"]


async def test_pages_miss_nothing_and_a_subdirectory_is_no_text_prefix(database):
    inside = [f"objects/{number:05}" for number in range(2 * files.PAGE + 1)]
    await add(database, "objects_old/a", *inside)
    selection = Selection(1, last_file=10**6, subdir="objects")
    assert [file.path async for page in files.selected(database, selection) for file in page] == inside
    assert await listed(database) == [*inside, "objects_old/a"]


async def test_a_page_of_paths_is_looked_up_without_reading_every_file(database, monkeypatch):
    await add(database, *map(str, range(files.PAGE)))
    fetch, plans = database.fetch, []

    async def explained(sql, *parameters):
        explain = "EXPLAIN QUERY PLAN" if database.dialect == "sqlite" else "EXPLAIN"
        plans.extend(row[-1] for row in await fetch(f"{explain} {sql}", *parameters))
        return await fetch(sql, *parameters)

    monkeypatch.setattr(database, "fetch", explained)
    assert await files.known_paths(database, 1, [str(-number) for number in range(files.PAGE)]) == {"0"}
    assert "files_by_path" in plans[0]


async def test_a_transaction_that_is_cancelled_leaves_nothing(database):
    inside = asyncio.Event()

    async def write():
        async with database.transaction() as transaction:
            await warnings.add(transaction, 1, [("kind", "never committed")])
            inside.set()
            await asyncio.Future()

    writing = asyncio.create_task(write())
    await inside.wait()
    assert await warnings.summary(database, 1) == []
    writing.cancel()
    async with database.transaction() as transaction:
        await warnings.add(transaction, 1, [("kind", "kept")])
    assert await warnings.summary(database, 1) == ["kept"]


async def test_thousands_of_warnings_are_grouped_and_capped(database):
    async with database.transaction() as transaction:
        await warnings.add(
            transaction, 1, [*(("empty", f"{n} is empty.") for n in range(3000)), ("rare", "Rare.")]
        )
    *shown, rest, rare = await warnings.summary(database, 1)
    assert (len(shown), shown[0], rare) == (warnings.SHOWN_PER_KIND, "0 is empty.", "Rare.")
    assert "2,980 more" in rest


async def test_one_process_at_a_time_holds_the_lock(instance):
    async with open_database(instance.settings) as other:
        assert await other.try_lock()
        assert not await instance.database.try_lock()
    for _ in range(100):  # a server takes a moment to notice that a connection has closed
        if await instance.database.try_lock():
            return
        await asyncio.sleep(0.05)
    pytest.fail("the lock was not given up")


async def test_a_migration_is_all_or_nothing_and_a_newer_database_is_refused(instance, tmp_path):
    database = instance.database
    folder = shutil.copytree(MIGRATIONS, tmp_path / "migrations")
    (folder / "9000_more.sql").write_text("CREATE TABLE more (id {id});\nNONSENSE;\n")
    with pytest.raises(Exception, match="syntax error"):
        await migrate(database, folder)
    (folder / "9000_more.sql").write_text("CREATE TABLE more (id {id});\n")
    await migrate(database, folder)
    await migrate(database, folder)
    assert await database.fetch_value("SELECT count(*) FROM more") == 0

    before = {path: path.read_bytes() for path in instance.home.path.glob("*.sqlite3")}
    with pytest.raises(UsageError, match=r"newer \(version 9000\)"):
        async with open_database(instance.settings):
            pass
    assert {path: path.read_bytes() for path in before} == before
