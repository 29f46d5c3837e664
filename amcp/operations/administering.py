"""What an admin may change without a shell. What runs a command or reaches a new path is not among it."""

import asyncio
import os
from collections.abc import Mapping
from functools import reduce

from amcp.db.users import Role
from amcp.engine.notifications import send_test
from amcp.errors import ConflictError, NotAllowedError, UsageError
from amcp.operations import activity, permission, settings_file
from amcp.operations.instance import Instance
from amcp.operations.settings_file import Key
from amcp.policy import switches
from amcp.policy.model import PolicyError
from amcp.settings import Settings, variable_for

ARCHIVE: tuple[Key, ...] = (
    ("organization",),
    ("organization_code",),
    ("verify_every_days",),
    ("repair_on_schedule",),
    ("deletion_needs_second_person",),
)
NOTIFICATIONS: tuple[Key, ...] = tuple(
    ("notify", name)
    for name in (
        "on",
        "email_to",
        "email_from",
        "smtp",
        "smtp_security",
        "smtp_user",
        "smtp_password",
        "webhook",
    )
)
SECRETS: tuple[Key, ...] = (("notify", "smtp_password"), ("notify", "webhook"))


def values_of(settings: Settings, keys: tuple[Key, ...]) -> dict[str, object]:
    """By the last part of each key. Of a secret, only whether it is set."""
    permission.require(Role.ADMIN, "see the settings")
    return {key[-1]: bool(_value(settings, key)) if key in SECRETS else _value(settings, key) for key in keys}


def fixed_by_variables(keys: tuple[Key, ...]) -> dict[str, str]:
    """The variable that overrides the file, by the last part of each key that has one."""
    return {key[-1]: variable_for(key) for key in keys if os.environ.get(variable_for(key))}


def _value(settings: Settings, key: Key) -> object:
    return reduce(getattr, key, settings)


async def change_settings(instance: Instance, wanted: Mapping[Key, object]) -> None:
    permission.require(Role.ADMIN, "change the settings")
    settings = instance.settings
    values = {key: value for key, value in wanted.items() if _value(settings, key) != value}
    if other := values.keys() - {*ARCHIVE, *NOTIFICATIONS}:
        raise NotAllowedError(f"{'.'.join(min(other))} can be changed only in amcp.toml.")
    if values.get(("deletion_needs_second_person",)) is False:  # or one person could lift it, and delete
        raise ConflictError("The need for a second person can be lifted only in amcp.toml.")
    if "" in (values.get(("organization",)), values.get(("organization_code",))):
        raise UsageError("The archive needs a name and a code.")
    if values.keys() & {("notify", "smtp"), ("notify", "smtp_security")} and settings.notify.smtp_password:
        # Only someone who knows the password may have it sent to another server, or unencrypted.
        values[("notify", "smtp_password")] = wanted.get(("notify", "smtp_password"), "")
    if values:
        await asyncio.to_thread(settings_file.change, settings, values)
        said = (f"{'.'.join(key)}{'' if key in SECRETS else f' = {value}'}" for key, value in values.items())
        await activity.record(instance.database, "changed the settings", detail="; ".join(said))


def is_unnamed(settings: Settings) -> bool:
    return bool(settings.organization == Settings.model_fields["organization"].default)


async def set_up(instance: Instance, organization: str, *, second_person: bool) -> None:
    """Save what the first start asks for. An archive that has no code is known by its name."""
    wanted: dict[Key, object] = {("deletion_needs_second_person",): True} if second_person else {}
    if organization:
        wanted[("organization",)] = organization
        if instance.settings.organization_code == Settings.model_fields["organization_code"].default:
            wanted[("organization_code",)] = organization
    await change_settings(instance, wanted)


async def test_notifications(instance: Instance) -> dict[str, str]:
    """Send a notice through each channel. Returns why it failed, or nothing, by the channel's name."""
    permission.require(Role.ADMIN, "test the notifications")
    results = await send_test(instance.settings, f"This is a test, sent by {permission.caller_name()}.")
    if not results:
        raise UsageError("There is nothing to test yet. Save an address or a webhook, and an event, first.")
    return results


async def switch_rule(instance: Instance, name: str, *, on: bool) -> None:
    """Switch a rule of the format policy on or off, for the tasks that begin from now on."""
    permission.require(Role.ADMIN, "change the format policy")
    try:
        await asyncio.to_thread(switches.switch, instance.home.path, name, on=on)
    except PolicyError as error:
        raise ConflictError(str(error)) from None
    await activity.record(instance.database, f"switched {'on' if on else 'off'} the rule", name)
