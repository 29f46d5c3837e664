"""The kinds of value that the sections of the settings are made of."""

from types import UnionType
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, ConfigDict


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f'"{address}" is not an address of the form HOST:PORT')
    return host.strip("[]"), int(port)


def _address(address: str) -> str:
    if address:
        split_address(address)
    return address


def split_commas(value: object) -> object:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def secret(kind: type | UnionType, complaint: str) -> BeforeValidator:
    """Refuses a value of another type without quoting it, as pydantic's own message would."""

    def check(value: object) -> object:
        if not isinstance(value, kind):
            raise ValueError(complaint)
        return value

    return BeforeValidator(check)


Address = Annotated[str, AfterValidator(_address)]
Words = Annotated[list[str], BeforeValidator(split_commas)]

SECTION = ConfigDict(extra="forbid", defer_build=True)
