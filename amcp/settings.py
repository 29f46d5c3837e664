"""Settings: flags first, then AMCP_* variables, then the home's amcp.toml. See docs/settings.md."""

import os
import re
import tomllib
from collections.abc import Mapping
from itertools import permutations
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from amcp.errors import UsageError
from amcp.home import Home, default_home
from amcp.notify.settings import NotifySettings, WebhookSettings
from amcp.script.identifiers import derive_uuid
from amcp.script.settings import Clamav, DateOrder, Layout, Limits, Location, Purpose, Site
from amcp.setting_types import SECTION, Address, Words
from amcp.setting_types import split_address as split_address
from amcp.userfiles import describe_invalid, read_text

_SITE = Site(Path())
_POSTGRESQL_PATH_BYTES = 2400  # an entry of its indexes holds 2,704 bytes, and packaging adds folders
_BUILT_IN_LOCATIONS: dict[str, tuple[Purpose, str, str]] = {
    "sources": ("source", "sources", "Transfer source"),
    "aips": ("aip", "www/AIPsStore", "AIP store"),
    "dips": ("dip", "www/DIPsStore", "DIP store"),
    "backlog": ("backlog", "www/AIPsStore/transferBacklog", "Transfer backlog"),
}


class Section(BaseModel):
    model_config = SECTION


class LocationSettings(Section):
    purpose: Purpose
    path: str = ""
    url: str = Field(default="", repr=False)
    endpoint: str = Field(default="", repr=False)
    layout: Layout = "quad"
    description: str = ""
    uuid: str = Field(default="", pattern=r"^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})?$")
    default: bool = False
    replicas: Words = []

    # Neither message quotes the value, in case someone has put a key in it.
    @field_validator("url")
    @classmethod
    def _in_s3(cls, url: str) -> str:
        url = url.strip().rstrip("/")
        found = re.fullmatch(r"s3://[A-Za-z0-9._-]+((/[^/]+)*)", url)
        if url and (not found or "@" in url or {".", ".."} & set(found[1].split("/"))):
            raise ValueError('"url" must have the form s3://BUCKET/PREFIX, with no key in it')
        return url

    @field_validator("endpoint")
    @classmethod
    def _of_a_server(cls, endpoint: str) -> str:
        if endpoint and not re.fullmatch(r"https?://[A-Za-z0-9._\[\]:-]+(/[^@?#\s]*)?", endpoint):
            raise ValueError('"endpoint" must have the form https://HOST[:PORT], with no key in it')
        return endpoint

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if bool(self.url) == ("path" in self.model_fields_set):
            raise ValueError('a location needs either "path" or "url"')
        if self.endpoint and not self.url:
            raise ValueError('"endpoint" goes with "url", and not with "path"')
        if self.layout != "quad" and self.purpose == "source":
            raise ValueError('a source has no "layout"')
        return self


class Settings(Section):
    home_path: Path = Field(exclude=True)
    notes: list[str] = Field(default=[], exclude=True)
    """What in Archivematica's settings files has no meaning here."""
    database: str = Field(default="", repr=False)
    database_wait_seconds: float = Field(default=120, ge=0)
    workers: int | None = Field(default=None, ge=0, le=1024)
    max_units: int | None = Field(default=None, ge=1)
    batch_size: int = Field(default=1000, ge=1)
    gearman: Address = ""
    listen: Address = "127.0.0.1:8000"
    workflow: str = ""
    config: str = ""
    processing_xml_file: str = _SITE.processing_xml_file
    wait_on_auto_approve: float = Field(default=0, ge=0)
    settle_seconds: float = Field(default=3, ge=0)
    watch_polling: bool = False
    watch_interval: float = Field(default=1, gt=0)
    verify_every_days: float = Field(default=0, ge=0)
    repair_on_schedule: bool = False
    deletion_needs_second_person: bool = False
    location_folders: Words = []
    checksum: Literal["md5", "sha1", "sha256", "sha512"] = "sha256"
    organization: str = _SITE.organization
    organization_code: str = _SITE.organization_code
    removable_files: Words = list(_SITE.removable_files)
    keep_names: bool = _SITE.keep_names
    ocr_languages: str = _SITE.ocr_languages
    code_page: str = _SITE.code_page
    date_order: DateOrder = _SITE.date_order
    xml_schemas: dict[str, str] = {}
    scripts: dict[str, str] = {}
    script_folders: Words = []
    client_modules: str = ""
    log_level: Literal["debug", "info"] = "info"
    log_format: Literal["text", "json"] = "text"
    log_sql: bool = False
    limits: Limits = Limits()
    clamav: Clamav = Clamav()
    notify: NotifySettings = Field(default_factory=NotifySettings)
    locations: dict[str, LocationSettings] = {}

    @field_validator("checksum", "log_level", "log_format", mode="before")
    @classmethod
    def _any_spelling(cls, value: object) -> object:
        return value.strip().lower().replace("-", "") if isinstance(value, str) else value

    @field_validator("code_page")
    @classmethod
    def _known_code_page(cls, name: str) -> str:
        from amcp.formats.code_pages import known_page

        return name and known_page(name)

    @field_validator("limits")
    @classmethod
    def _positive(cls, limits: Limits) -> Limits:
        for name, value in limits._asdict().items():
            if value < 0 or (value == 0 and name not in ("free_space_bytes", "task_seconds_per_gib")):
                raise ValueError(f'"limits.{name}" must be above 0')
        return limits

    @model_validator(mode="after")
    def _replicas_exist(self) -> Self:
        for name, place in self.locations.items():
            for replica in place.replicas:
                if replica not in self.locations or self.locations[replica].purpose != "replica":
                    raise ValueError(f'"{replica}", a replica of "{name}", is not a location for replicas')
        return self

    @model_validator(mode="after")
    def _urls_say_which_server(self) -> Self:
        """A package's address is its URL, in the catalogue and in pointer files."""
        in_s3 = [(name, place) for name, place in self.locations.items() if place.url]
        for (name, place), (other_name, other) in permutations(in_s3, 2):
            if place.endpoint != other.endpoint and f"{place.url}/".startswith(f"{other.url}/"):
                raise ValueError(
                    f'"{name}" and "{other_name}" are on different servers, so their URLs need different '
                    "buckets or prefixes"
                )
        return self

    @property
    def home(self) -> Home:
        return Home(self.home_path)

    @property
    def uses_s3(self) -> bool:
        return any(place.url for place in self.locations.values())

    def resolve(self, path: str) -> Path:
        """A path from the settings; a relative one starts at the home."""
        return Path(os.path.abspath(self.home_path / os.path.expanduser(path)))

    def site(self) -> Site:
        """What scripts are told. The home must exist."""
        pipeline = self.home.pipeline_uuid()
        database = self.clamav.database and str(self.resolve(self.clamav.database))
        limits = self.limits
        if self.database.startswith("postgres"):
            limits = limits._replace(path_bytes=min(limits.path_bytes, _POSTGRESQL_PATH_BYTES))
        return Site(
            home=self.home_path,
            pipeline_uuid=pipeline,
            organization=self.organization,
            organization_code=self.organization_code,
            removable_files=tuple(self.removable_files),
            keep_names=self.keep_names,
            ocr_languages=self.ocr_languages,
            xml_schemas=tuple(
                (key, path and str(self.resolve(path))) for key, path in self.xml_schemas.items()
            ),
            limits=limits,
            clamav=self.clamav._replace(database=database),
            locations=self._locations(pipeline),
            processing_xml_file=self.processing_xml_file,
            code_page=self.code_page,
            date_order=self.date_order,
        )

    def _locations(self, pipeline: str) -> tuple[Location, ...]:
        """The built-in locations, which one of the same name replaces, and the site's own."""
        places = {
            name: LocationSettings(purpose=purpose, path=path, description=description)
            for name, (purpose, path, description) in _BUILT_IN_LOCATIONS.items()
        } | self.locations
        defaults: dict[Purpose, str] = {}
        for name, place in places.items():
            if place.default or place.purpose not in defaults:
                defaults[place.purpose] = name
        return tuple(
            Location(
                name=name,
                uuid=place.uuid or derive_uuid(pipeline, f"location {name}"),
                purpose=place.purpose,
                path=Path(os.devnull) if place.url else self.resolve(place.path),
                description=place.description or name,
                default=defaults[place.purpose] == name,
                replicas=tuple(place.replicas),
                url=place.url,
                endpoint=place.endpoint,
                layout=place.layout,
            )
            for name, place in places.items()
        )


_SECTIONS = {"limits": Limits._fields, "clamav": Clamav._fields, "notify": tuple(NotifySettings.model_fields)}
_TOP_KEYS = [name for name in Settings.model_fields if name not in ("home_path", "notes")]
_ALL_KEYS = [
    *_TOP_KEYS,
    *LocationSettings.model_fields,
    *WebhookSettings.model_fields,
    *(key for keys in _SECTIONS.values() for key in keys),
]


def load_settings(home: Path | None = None, **flags: object) -> Settings:
    """Flags that are None were not given."""
    home_path = Path(os.path.realpath(os.path.expanduser(home or default_home())))
    file = Home(home_path).settings_file
    return settings_from(read_text(file) if os.path.isfile(file) else "", home_path, flags)


def settings_from(text: str, home_path: Path, flags: Mapping[str, object], *, origin: str = "") -> Settings:
    """The settings that a home has with this text in its amcp.toml. `origin` begins a complaint."""
    file = Home(home_path).settings_file
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{file} is not valid TOML: {error}.") from None
    notes = _add_archivematica_files(values, home_path)
    origins = _add_environment(values, os.environ)
    for name, value in flags.items():
        if value is not None:
            values[name] = value
            origins[(name,)] = "--" + name.replace("_", "-")
    try:
        return Settings.model_validate(values | {"home_path": home_path, "notes": notes})
    except ValidationError as invalid:
        first = invalid.errors()[0]
        location = tuple(str(part) for part in first["loc"])
        origin = (
            origins.get(location[:2])
            or origins.get(location[:1])
            or origin
            or _place_in(file, text, location)
        )
        raise UsageError(f"{origin}: {describe_invalid(first, '.'.join(location), _ALL_KEYS)}.") from None


def _add_archivematica_files(values: dict[str, Any], home: Path) -> list[str]:
    """They fill the gaps that amcp.toml leaves. Returns a line for each key that has no meaning here."""
    paths = [
        home / name for name in ("serverConfig.conf", "clientConfig.conf") if os.path.isfile(home / name)
    ]
    if not paths:
        return []
    from amcp.archivematica.settings import read_confs

    found, notes = read_confs(paths)
    for name, value in found.items():
        own = values.setdefault(name, value)
        if isinstance(own, dict) and isinstance(value, dict):
            values[name] = value | own
    return notes


def variable_for(key: tuple[str, ...]) -> str:
    """The variable that overrides a key of the file."""
    return "AMCP_" + "_".join(key).upper()


def _add_environment(values: dict[str, Any], environment: Mapping[str, str]) -> dict[tuple[str, ...], str]:
    keys: list[tuple[str, ...]] = [(key,) for key in _TOP_KEYS if key not in _SECTIONS]
    keys += [(section, key) for section, names in _SECTIONS.items() for key in names]
    origins = {}
    for key in keys:
        variable = variable_for(key)
        target = values.setdefault(key[0], {}) if len(key) == 2 else values
        if environment.get(variable) and isinstance(target, dict):
            target[key[-1]] = environment[variable]
            origins[key] = variable
    return origins


def _place_in(file: Path, text: str, location: tuple[str, ...]) -> str:
    """tomllib keeps no positions, so look for each part of the key in turn."""
    position = None
    for part in location:
        if found := re.compile(rf"^[^#=\n]*?\b{re.escape(part)}\b", re.M).search(text, position or 0):
            position = found.start()
    return str(file) if position is None else f"{file}, line {text.count(chr(10), 0, position) + 1}"
