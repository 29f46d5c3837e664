"""Taking batches from gearmand and running them in a local pool, one connection for each of its workers."""

import asyncio
import logging
import os
import time
from collections.abc import Iterable
from typing import Any

from amcp.errors import UsageError
from amcp.home import Home
from amcp.pool.gearman.abilities import function_name
from amcp.pool.gearman.confinement import path_outside
from amcp.pool.gearman.protocol import RECONNECT_SECONDS, Connection, Disconnected, Packet
from amcp.pool.gearman.tickets import OtherVersion, Ticket, Unsigned
from amcp.pool.local import LocalPool
from amcp.pool.messages import BatchRequest
from amcp.script import Script, Site
from amcp.script.text import describe_os_error

log = logging.getLogger("amcp.pool.gearman")

HEARTBEAT_SECONDS = 2
_TICKET_SECONDS = 0.2


class Worker:
    def __init__(
        self, address: str, site: Site, scripts: Iterable[Script], pool: LocalPool, *, quiet: bool = False
    ) -> None:
        """`quiet` is for the orchestrator's own workers: it reports on the connection itself."""
        self._address, self._site, self._pool, self._quiet = address, site, pool, quiet
        self._home = Home(site.home)
        self._scripts = {function_name(site.pipeline_uuid, each.name).encode(): each for each in scripts}
        self._connected: bool | None = None
        self.names = [f"{os.uname().nodename}:{os.getpid()}/{n + 1}" for n in range(pool.capacity)]

    async def serve(self) -> None:
        """Until cancelled. gearmand hands a batch that is left unfinished to another worker."""
        slots = [asyncio.create_task(self._stay_connected(name)) for name in self.names]
        try:
            await asyncio.gather(*slots)
        finally:
            for slot in slots:
                slot.cancel()
            await asyncio.gather(*slots, return_exceptions=True)

    async def _stay_connected(self, name: str) -> None:
        while True:
            try:
                connection = await Connection.open(self._address)
                try:
                    await self._take_batches(connection, name.encode())
                finally:
                    connection.close()
            except Disconnected as cause:
                if self._connected is not False and not self._quiet:
                    log.warning("gearmand at %s cannot be used (%s); trying again.", self._address, cause)
                self._connected = False
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _take_batches(self, connection: Connection, name: bytes) -> None:
        connection.send(Packet.SET_CLIENT_ID, name)
        for function in self._scripts:
            connection.send(Packet.CAN_DO, function)
        connection.send(Packet.GRAB_JOB)
        # Packets are read while a batch runs too, so that it stops when the connection is lost.
        receiving = asyncio.create_task(connection.receive())
        working: set[asyncio.Task[Any]] = set()
        asleep = False
        try:
            while True:
                await asyncio.wait({receiving, *working}, return_when=asyncio.FIRST_COMPLETED)
                if not receiving.done():
                    working.pop().result()
                    connection.send(Packet.GRAB_JOB)
                    continue
                kind, data = receiving.result()
                receiving = asyncio.create_task(connection.receive())
                self._note_connected()
                if kind == Packet.JOB_ASSIGN:
                    working.add(asyncio.create_task(self._answer(connection, name, *data.split(b"\0", 2))))
                elif kind == Packet.NO_JOB:
                    connection.send(Packet.PRE_SLEEP)
                    asleep = True
                elif kind == Packet.NOOP and asleep:
                    connection.send(Packet.GRAB_JOB)
                    asleep = False
        finally:
            for task in (receiving, *working):
                task.cancel()
            await asyncio.gather(receiving, *working, return_exceptions=True)

    def _note_connected(self) -> None:
        if not self._connected and not self._quiet:
            log.info("Connected to gearmand at %s.", self._address)
        self._connected = True

    async def _answer(
        self, connection: Connection, name: bytes, handle: bytes, function: bytes, message: bytes
    ) -> None:
        connection.send(Packet.WORK_DATA, handle, name)
        try:
            ticket = Ticket.named_in(self._home, message)
            request = BatchRequest(*ticket.unseal("batch", message))
        except Unsigned as cause:  # also what is left in the queue of a cancelled unit
            log.info("A job was dropped, because %s.", cause, extra={"file_only": True})
            connection.send(Packet.WORK_FAIL, handle)
            return
        except OtherVersion as other:
            raise UsageError(f"The orchestrator {other}; install the same version on both.") from None
        answering = asyncio.create_task(self._run(self._scripts.get(function), request))
        beat = time.monotonic()
        try:
            while not (await asyncio.wait([answering], timeout=_TICKET_SECONDS))[0] and ticket.is_valid:
                if time.monotonic() - beat > HEARTBEAT_SECONDS:
                    beat = time.monotonic()
                    connection.send(Packet.WORK_DATA, handle, name)
        finally:
            answering.cancel()
            await asyncio.gather(answering, return_exceptions=True)
        if answering.cancelled():
            log.info("%s was stopped, because its batch was withdrawn.", request.script, extra=_ids(request))
            connection.send(Packet.WORK_FAIL, handle)
        else:
            connection.send(Packet.WORK_COMPLETE, handle, ticket.seal("result", answering.result()))

    async def _run(self, script: Script | None, request: BatchRequest) -> dict[str, object]:
        own = self._site.to_json()
        if script is None or script.name != request.script:
            refusal = "it was not sent to the function of that script"
        elif outside := path_outside(request):
            refusal = f"{outside} is not inside the shared directory"
        elif dict(request.site["xml_schemas"]).keys() != dict(own["xml_schemas"]).keys():
            refusal = "the worker was started with other xml_schemas than the orchestrator"
        else:
            # These name sockets and files, which the orchestrator cannot know for this machine.
            site = request.site | {key: own[key] for key in ("clamav", "xml_schemas")}
            try:
                return {"results": await self._pool.run(script, request._replace(site=site))}
            except OSError as error:
                refusal = f"no process could be started for it ({describe_os_error(error)})"
        if not self._quiet:
            log.warning("%s was refused, because %s.", request.script, refusal, extra=_ids(request))
        return {"refusal": refusal}


def _ids(request: BatchRequest) -> dict[str, str]:
    return {"unit": request.unit["uuid"], "job": request.job_uuid}
