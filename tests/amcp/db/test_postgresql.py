"""PostgreSQL as sites run it: with time limits, other encodings and PgBouncer."""

import asyncio
import signal
import socket

import asyncpg
import pytest

from amcp.db import postgresql as postgresql_module
from amcp.db.connect import open_database
from amcp.db.connector import DatabaseUnavailableError
from amcp.db.migrations import migrate
from amcp.db.postgresql import PostgreSQL
from amcp.errors import AmcpError, UsageError
from amcp.settings import load_settings
from tests.support import free_port, needs_tool
from tests.support.postgresql import PgBouncer

LATIN1 = "ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"


@pytest.fixture
def opened(tmp_path):
    return lambda url: open_database(load_settings(tmp_path, database=url))


async def refusal(opened, url):
    with pytest.raises(UsageError) as refused:
        async with opened(url):
            pass
    return str(refused.value)


async def until_it_is_lost(database):
    with pytest.raises(DatabaseUnavailableError, match="was lost"):
        for _ in range(200):
            await asyncio.sleep(0.05)
            await database.check()


async def test_the_servers_time_limits_end_neither_the_lock_nor_a_transaction(postgresql, opened):
    limits = ("idle_session_timeout", "idle_in_transaction_session_timeout", "statement_timeout")
    async with opened(postgresql.new_database(settings=[f"{name} = 300" for name in limits])) as database:
        assert await database.try_lock()
        await asyncio.sleep(0.4)
        async with database.transaction() as transaction:
            await asyncio.sleep(0.4)
            await transaction.execute("SELECT pg_sleep(0.4)")
        assert await database.fetch_value("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'") >= 1


async def test_the_urls_parameters_reach_the_session(postgresql, opened):
    query = "connect_timeout=20&application_name=archive&work_mem=7MB&options=-c%20statement_timeout%3D9s"
    async with opened(f"{postgresql.new_database()}&{query}") as database:
        names = ("application_name", "work_mem", "statement_timeout", "enable_seqscan")
        values = [await database.fetch_value("SELECT current_setting($1)", name) for name in names]
    assert values == ["archive", "7MB", "9s", "off"]


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("conect_timeout=3", '"conect_timeout"'),
        ("options=-c%20nonsense%3D1", '"nonsense"'),
        ("sslmode=sometimes", "sslmode"),
        ("sslmode=verify-full&sslrootcert=/nowhere/root.crt", "no file /nowhere/root.crt"),
        ("search_path=nowhere", "no schema"),
        ("user=nobody&password=hush", '"nobody"'),
    ],
)
async def test_a_wrong_parameter_gets_a_sentence(postgresql, opened, query, said):
    sentence = await refusal(opened, f"{postgresql.new_database()}&{query}")
    assert said in sentence and "hush" not in sentence


async def test_a_host_that_stays_silent_is_passed_over_after_connect_timeout(postgresql, opened):
    url, _, folder = postgresql.new_database().partition("?host=")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        hosts = f"host=127.0.0.1,{folder}&port={silent.getsockname()[1]},5432&connect_timeout=1"
        async with opened(f"{url}?{hosts}") as database:
            assert await database.try_lock()
    assert "refused" in await refusal(opened, f"postgresql://u@127.0.0.1:{free_port()}/d")


async def test_an_empty_database_that_is_not_utf8_is_refused_untouched(postgresql, opened):
    url = postgresql.new_database(LATIN1)
    for _ in range(2):  # the second time too, so the first made no tables
        assert "LATIN1, and amcp needs UTF-8" in await refusal(opened, url)


async def test_one_that_is_in_use_still_opens_with_a_warning(postgresql, opened):
    url = postgresql.new_database(LATIN1)
    earlier = await PostgreSQL.connect(url)
    await migrate(earlier)
    await earlier.close()
    async with opened(url) as database:
        assert "LATIN1" in database.caution
        with pytest.raises(AmcpError, match="not UTF-8"):
            await database.fetch("SELECT $1::text", "Łódź")


async def test_a_reader_that_was_closed_is_replaced_unnoticed(postgresql, opened):
    async with opened(postgresql.new_database()) as database:
        reader = await database.fetch_value("SELECT pg_backend_pid()")
        postgresql._execute(
            f"SELECT pg_terminate_backend({reader}, 5000)"
        )  # blocks, so the loop hears nothing
        assert await database.fetch_value("SELECT pg_backend_pid()") != reader


@needs_tool("pgbouncer")
class TestBehindPgBouncer:
    def test_a_deposit_is_stored_in_session_mode(self, postgresql, trial):
        for number in range(60):  # enough for COPY
            trial.write(f"{number}.txt", f"{number}\n")
        with PgBouncer(postgresql.new_database(), pool_mode="session") as pooler:
            trial.stored("--database", pooler.url)

    @pytest.mark.parametrize("in_turn", [0, 1])
    @pytest.mark.parametrize("mode", ["transaction", "statement"])
    async def test_other_modes_are_refused_and_their_sessions_left_clean(
        self, postgresql, opened, mode, in_turn
    ):
        with PgBouncer(postgresql.new_database(), pool_mode=mode, server_round_robin=in_turn) as pooler:
            others = [await asyncpg.connect(pooler.url) for _ in range(3)]
            await asyncio.gather(*(each.execute("SELECT pg_sleep(0.1)") for each in others))
            assert "pool_mode = session" in await refusal(opened, pooler.url)
            traces = """
                SELECT FROM pg_prepared_statements
                UNION ALL SELECT WHERE current_setting('enable_sort') = 'off'
            """
            for each in others:
                assert await each.execute(traces) == "SELECT 0"
                await each.close()

    async def test_a_pool_that_is_too_small_is_named(self, postgresql, opened):
        with PgBouncer(postgresql.new_database(), default_pool_size=1) as pooler:
            assert "pool_size" in await refusal(opened, f"{pooler.url}?connect_timeout=1")

    async def test_the_lock_outlasts_the_poolers_idle_limit(self, postgresql, opened, monkeypatch):
        monkeypatch.setattr(postgresql_module, "_HEARTBEAT_SECONDS", 0.1)
        with PgBouncer(postgresql.new_database(), client_idle_timeout=1) as pooler:
            async with opened(pooler.url) as database:
                assert await database.try_lock()
                await asyncio.sleep(1.8)
                await database.check()
                async with opened(pooler.url) as other:
                    assert not await other.try_lock()

    async def test_a_connection_that_falls_silent_is_given_up(self, postgresql, opened, monkeypatch):
        monkeypatch.setattr(postgresql_module, "_HEARTBEAT_SECONDS", 0.05)
        monkeypatch.setattr(postgresql_module, "_SILENCE_SECONDS", 0.3)
        with PgBouncer(postgresql.new_database()) as pooler:
            async with opened(f"{pooler.url}?keepalives_idle=7") as database:
                end = database._writer._transport.get_extra_info("socket")
                assert end.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
                assert end.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 7
                assert await database.try_lock()
                pooler.send_signal(signal.SIGSTOP)
                await until_it_is_lost(database)

    async def test_a_lock_whose_session_is_lent_to_another_client_is_lost(
        self, postgresql, opened, monkeypatch
    ):
        monkeypatch.setattr(postgresql_module, "_HEARTBEAT_SECONDS", 0.05)
        with PgBouncer(postgresql.new_database()) as pooler:
            async with opened(pooler.url) as database:
                assert await database.try_lock()
                pooler.reload(pool_mode="transaction")
                await asyncio.sleep(0.3)
                other = await asyncpg.connect(pooler.url)
                async with database._writing:  # between two heartbeats, so that the session is free
                    await other.execute("BEGIN")
                await until_it_is_lost(database)
                other.terminate()
                with pytest.raises(DatabaseUnavailableError, match="pool_mode = session"):
                    await database.reconnect()
