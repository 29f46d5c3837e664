"""List the locations for one purpose (AS for AIPs, DS for DIPs), for a decision to choose from."""

import json

from amcp.script import Failure, Task
from amcp.stores.locations import PURPOSE_CODES, default_uri, location_uri


def run(task: Task) -> None:
    code = task.arguments[0] if task.arguments else "AS"
    purpose = next((purpose for purpose, known in PURPOSE_CODES.items() if known == code), None)
    if purpose is None:
        raise Failure(f'"{code}" is not a purpose of locations; use AS, DS or BL.')
    choices = {"default": {"description": "Default location", "uri": default_uri(purpose)}}
    for location in task.site.locations:
        if location.purpose == purpose:
            key = location.uuid if location.name in choices else location.name
            choices[key] = {"description": location.description, "uri": location_uri(location)}
    print(json.dumps(choices))
