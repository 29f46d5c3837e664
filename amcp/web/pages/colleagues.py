"""For admins: the users, with their roles, passwords and keys."""

from fastapi import APIRouter, Response

from amcp.db.users import Role
from amcp.operations import users
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.pages.accounts import NewPassword
from amcp.web.pages.responses import page, redirect

router = APIRouter(prefix="/admin/users")


class Colleague(NewPassword):
    role: Role = Role.ARCHIVIST


async def _listing(call: Call, key: str = "", whose: str = "") -> Response:
    context = {"key": key, "whose": whose, "roles": list(Role), "shortest": users.SHORTEST_PASSWORD}
    return await page(
        call.request, "admin_users.html", status=200, users=await users.every(call.database), **context
    )


@router.get("")
async def list_users(call: Visit) -> Response:
    return await _listing(call)


@router.post("")
async def add_user(call: Visit) -> Response:
    said = await call.read(Colleague)
    name = said.username.strip()
    key = await users.add(call.database, name, said.confirmed or None, role=said.role)
    if said.password:
        return redirect(call.request, "/admin/users", f"{name} can now sign in.")
    return await _listing(call, key, name)


@router.post("/role")
async def change_role(call: Visit) -> Response:
    said = await call.read(Colleague)
    await users.set_role(call.database, await users.find(call.database, said.username), said.role)
    return redirect(call.request, "/admin/users", f"{said.username} now has the role {said.role}.")


@router.post("/password")
async def set_password(call: Visit) -> Response:
    said = await call.read(Colleague)
    await users.reset_password(call.database, await users.find(call.database, said.username), said.confirmed)
    return redirect(call.request, "/admin/users", f"The password of {said.username} is set.")


@router.post("/key")
async def replace_key(call: Visit) -> Response:
    user = await users.find(call.database, (await call.read(Colleague)).username)
    return await _listing(call, await users.reset_key(call.database, user), user.name)


@router.post("/remove")
async def remove_user(call: Visit) -> Response:
    user = await users.find(call.database, (await call.read(Colleague)).username)
    await users.remove(call.database, user)
    return redirect(call.request, "/admin/users", f"{user.name} is removed. What they did stays on record.")
