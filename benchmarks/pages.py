"""How long the dashboard's pages take with 10,000 deposits, one of which has 100,000 files and tasks.

python -m benchmarks.pages [--database URL]
"""

import argparse
import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from amcp.db.units import Status
from amcp.operations.instance import open_instance
from amcp.settings import load_settings
from tests.support.trial import Trial
from tests.support.web_records import add_deposits, add_files_and_tasks
from tests.support.web_server import add_user, serving

DEPOSITS = 10_000
JOBS_EACH = 60
TASKS = 100_000
REPEATS = 7


async def fill(home: Path, database: str) -> dict[str, str]:
    """Returns the pages to time, by name."""
    statuses = [Status.WAITING, Status.FAILED, *[Status.STORED] * 18]
    wanted = [(f"accession {number}", statuses[number % 20]) for number in range(DEPOSITS)]
    async with open_instance(load_settings(home, database=database)) as instance:
        large = (await add_deposits(instance, wanted, JOBS_EACH))[-1]
        job = await add_files_and_tasks(instance, large, TASKS, failing=range(1000, TASKS, 1000))
    deposit = f"/deposits/{large.uuid}"
    return {
        "Deposits": "/",
        "Deposits, last page": f"/?page={DEPOSITS}",
        "Deposits, by name": "/?q=accession 777",
        "The large deposit": deposit,
        "Its tasks": f"{deposit}/jobs/{job.uuid}",
        "Its tasks, last page": f"{deposit}/jobs/{job.uuid}?page={TASKS}",
        "Its files and formats": f"{deposit}/files",
        "Its files, last page": f"{deposit}/files?page={TASKS}",
        "Its normalization report": f"{deposit}/normalization",
        "Its path in the workflow": f"{deposit}/workflow",
        "Archival storage": "/storage",
        "Format policy": "/policy",
        "API: status": f"/api/ingest/status/{large.sip_uuid}",
        "API: completed transfers": "/api/transfer/completed",
        "API: unapproved transfers": "/api/transfer/unapproved",
        "API: jobs, with every task": f"/api/v2beta/jobs/{large.uuid}",
        "Metrics": "/metrics",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", default="", help="the URL of an empty PostgreSQL database")
    database = parser.parse_args().database
    with tempfile.TemporaryDirectory(prefix="amcp-pages-") as folder:
        trial = Trial(Path(folder), database)
        pages = asyncio.run(fill(trial.home, database))
        with serving(trial, add_user(trial)) as server:
            session = server.signed_in()
            print(f"{'':28}{'median':>10}{'slowest':>11}{'size':>11}")
            for name, path in pages.items():
                times = []
                for _ in range(REPEATS):
                    began = time.perf_counter()
                    reply = session.get(path).raise_for_status()
                    times.append(1000 * (time.perf_counter() - began))
                median, kilobytes = statistics.median(times), len(reply.content) / 1000
                print(f"{name:28}{median:7.0f} ms{max(times):8.0f} ms{kilobytes:8.0f} kB", flush=True)


if __name__ == "__main__":
    main()
