"""For admins: the locations and their replicas."""

from fastapi import APIRouter, Response
from pydantic import BaseModel

from amcp.db import packages
from amcp.holdings import managing_locations
from amcp.holdings.upkeep import REPLICATION
from amcp.operations import administering
from amcp.script.settings import Layout, Purpose
from amcp.web.access import Visit
from amcp.web.pages.responses import page, redirect, redirect_with_result

router = APIRouter(prefix="/admin/locations")

_HERE = "/admin/locations"


class LocationForm(BaseModel):
    name: str = ""
    purpose: Purpose = "aip"
    folder: str = ""
    layout: Layout = "quad"
    description: str = ""
    default: bool = False
    replicas: list[str] = []


@router.get("")
async def list_locations(call: Visit) -> Response:
    allowed = administering.values_of(call.instance.settings, (("location_folders",),))["location_folders"]
    return await page(
        call.request,
        "admin_locations.html",
        locations=call.catalogue.site.locations,
        allowed=allowed,
        used=await packages.used_bytes(call.database),
        troubles=await call.service.reachability.troubles(call.catalogue.site),
        replicating=REPLICATION in call.service.upkeep.running,
    )


@router.post("")
async def add_location(call: Visit) -> Response:
    said = await call.read(LocationForm)
    async with call.service.editing_settings:
        location = await managing_locations.add(
            call.instance,
            said.purpose,
            said.folder.strip() or said.name.strip(),
            name=said.name.strip(),
            description=said.description.strip(),
            default=said.default,
            layout=said.layout,
        )
    return redirect(call.request, _HERE, f"The location {location.name} is added, at {location.root}.")


@router.post("/change")
async def change_location(call: Visit) -> Response:
    said = await call.read(LocationForm)
    await managing_locations.change(
        call.instance, said.name, said.description.strip(), said.replicas, default=said.default
    )
    later = " New packages are copied from now on; “Make the lacking replicas” copies the others."
    return redirect(call.request, _HERE, f"The location {said.name} is saved." + later * bool(said.replicas))


@router.post("/adopt")
async def adopt(call: Visit) -> Response:
    location = await managing_locations.adopt(call.instance, (await call.read(LocationForm)).name)
    call.service.reachability.forget()
    notice = f"{location.root} is now the store {location.name}. Repair its packages to fill it."
    return redirect(call.request, _HERE, notice)


@router.post("/replicate")
async def replicate(call: Visit) -> Response:
    result = await call.service.upkeep.replicate(call.catalogue)
    return redirect_with_result(
        call.request, _HERE, result, "It has begun. Its result will be under Activity."
    )
