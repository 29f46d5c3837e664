"""The application: every route, behind the check that suits it."""

from fastapi import Depends, FastAPI
from starlette.staticfiles import StaticFiles

from amcp import __version__
from amcp.web import access, failures, monitoring
from amcp.web.api import configurations, deposits, jobs, locations, packages, transfers, units
from amcp.web.calls import Service
from amcp.web.envelope import Envelope
from amcp.web.pages import (
    accounts,
    administration,
    colleagues,
    deposit,
    overview,
    package,
    reference,
    settings,
    storage,
    transfer,
)
from amcp.web.pages import locations as location_pages
from amcp.web.rendering import STATIC

API = [module.router for module in (transfers, units, jobs, configurations, packages, locations, deposits)]
PAGES = [
    module.router
    for module in (
        overview,
        transfer,
        deposit,
        storage,
        package,
        administration,
        accounts,
        settings,
        colleagues,
        location_pages,
    )
]


def make_app(service: Service) -> Envelope:
    app = FastAPI(
        title="amcp",
        version=__version__,
        openapi_url=None,  # FastAPI's own pages load scripts from a CDN, and need no login
        redirect_slashes=False,
        telemetry={"tracing": False},  # a span records the query string, which may hold a key
    )
    app.state.service = service
    for router in (*API, monitoring.router):
        app.include_router(router, dependencies=[Depends(access.api_call)])
    for router in PAGES:
        app.include_router(router, dependencies=[Depends(access.visit)], include_in_schema=False)
    app.include_router(reference.router, dependencies=[Depends(access.api_call)], include_in_schema=False)
    app.include_router(monitoring.open_router)
    app.include_router(accounts.open_router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=STATIC))
    failures.handle_in(app)
    return Envelope(app, service)
