"""What a route is given: the server's state, and one request with its user."""

import asyncio
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import ImmutableMultiDict

from amcp.db.connector import Database
from amcp.db.users import User
from amcp.engine.intake import Order
from amcp.holdings.catalogue import Catalogue
from amcp.holdings.reachability import Reachability
from amcp.holdings.upkeep import Upkeep
from amcp.operations import starting
from amcp.operations.instance import Instance
from amcp.web import fields
from amcp.web.refused_forms import RefusedForms
from amcp.web.throttle import Throttle

Model = TypeVar("Model", bound=BaseModel)


@dataclass
class Service:
    instance: Instance
    pipeline_uuid: str
    usual_order: Callable[[], Order]
    """As the server's command line has it."""
    setup_token: str = ""
    """Lets its holder make the first account."""
    throttle: Throttle = field(default_factory=Throttle)
    editing_settings: asyncio.Lock = field(default_factory=asyncio.Lock)
    responses: Counter[int] = field(default_factory=Counter)
    upkeep: Upkeep = field(default_factory=Upkeep)
    reachability: Reachability = field(default_factory=Reachability)
    refused_forms: RefusedForms = field(default_factory=RefusedForms)


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


@dataclass
class Call:
    request: Request
    user: User

    @property
    def service(self) -> Service:
        return service_of(self.request)

    @property
    def instance(self) -> Instance:
        return self.service.instance

    @property
    def database(self) -> Database:
        return self.instance.database

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.instance.settings, self.database)

    @cached_property
    def query(self) -> ImmutableMultiDict[str, str]:
        return fields.of_query(self.request)

    async def order(self, configuration: str) -> Order:
        usual = await asyncio.to_thread(self.service.usual_order)
        return await asyncio.to_thread(
            starting.order_named, self.instance, usual, configuration, self.user.name
        )

    async def read(self, model: type[Model]) -> Model:
        return await fields.read(self.request, model)
