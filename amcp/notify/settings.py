"""The section `[notify]`. No message of this module quotes a URL, a header or a command."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, field_validator, model_validator

from amcp.notify import templates
from amcp.notify.news import PACKAGE_EVENTS, Event
from amcp.setting_types import SECTION, Address, Words, secret, split_commas

COMMAND, WEBHOOK, MAIL = "command", "webhook", "email_to"
"""A channel's name is its key under `[notify]`; the others are `webhooks.NAME`."""

_STORAGE_SERVICE_EVENTS = {"post_store_aip": "aip_stored", "post_store_dip": "dip_stored"}
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_SET_BY_AMCP = ("content-length", "transfer-encoding")


def _events(value: object) -> object:
    events = split_commas(value)
    if not isinstance(events, list):
        return events
    return [_STORAGE_SERVICE_EVENTS.get(str(event), event) for event in events]


def _http_url(url: str) -> str:
    if url and not re.match(r"https?://.", url):
        raise ValueError("the URL of a webhook must start with http:// or https://")
    return url


Events = Annotated[list[Event], BeforeValidator(_events)]
Url = Annotated[str, secret(str, "the URL of a webhook must be text"), AfterValidator(_http_url)]
HeaderValue = Annotated[str, secret(str, "the value of a header must be text in quotes")]


class WebhookSettings(BaseModel):
    model_config = SECTION

    url: Url = Field(repr=False)
    on: Events | None = None
    """None for those of `[notify]`."""
    method: Literal["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"] = "POST"
    headers: Annotated[
        dict[str, HeaderValue], secret(dict, 'headers must be a table, such as {Authorization = "..."}')
    ] = Field(default={}, repr=False)
    body: Annotated[str | None, secret(str, "the body must be text in quotes")] = Field(
        default=None, repr=False
    )
    """None for the notification's JSON."""
    expected_status: int | None = Field(default=None, ge=200, le=599)
    """None for any from 200 to 299."""
    enabled: bool = True

    @field_validator("method", mode="before")
    @classmethod
    def _any_case(cls, method: object) -> object:
        return method.strip().upper() if isinstance(method, str) else method

    @property
    def content_type(self) -> str:
        stated = [value for name, value in self.headers.items() if name.lower() == "content-type"]
        if stated:
            return stated[-1]
        return "application/json" if self.body is None else templates.content_type_of(self.body)

    @property
    def texts(self) -> list[str]:
        """Where placeholders may stand."""
        return [self.url, self.body or "", *self.headers.values()]

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        try:
            parts = urlsplit(self.url)
            has_host = parts.hostname and parts.port != 0
        except ValueError:
            has_host = False
        if not has_host or templates.names_in(parts.netloc):
            raise ValueError("the URL of a webhook needs a valid host and port, with no placeholder in them")
        for name, value in self.headers.items():
            if not _HEADER_NAME.fullmatch(name) or name.lower() in _SET_BY_AMCP:
                raise ValueError(
                    "a header's name must be one word, and not Content-Length or Transfer-Encoding"
                )
            if not (value.isascii() and value.isprintable()):
                raise ValueError(f"the header {name} must be one line of ASCII")
        for text in self.texts:
            templates.check_names(text)
        templates.check_body(self.body or "", self.content_type)
        return self


class NotifySettings(BaseModel):
    model_config = SECTION

    on: Events = ["failed", "notice"]
    command: str = Field(default="", repr=False)
    webhook: Url = Field(default="", repr=False)
    webhooks: Annotated[
        dict[
            str,
            Annotated[
                WebhookSettings, secret(dict | WebhookSettings, "a webhook must be a table with a url")
            ],
        ],
        secret(dict, "each webhook must be a table [notify.webhooks.NAME]"),
    ] = {}
    email_to: Words = []
    email_from: str = "amcp@localhost"
    smtp: Address = "localhost:25"
    smtp_security: Literal["none", "starttls", "tls"] = "none"
    smtp_user: str = ""
    smtp_password: Annotated[str, secret(str, "smtp_password must be text in quotes")] = Field(
        default="", repr=False
    )
    retry_hours: float = Field(default=72, ge=0)

    @model_validator(mode="after")
    def _packages_are_known(self) -> Self:
        for name, hook in self.webhooks.items():
            used = [each for text in hook.texts for each in templates.names_in(text) if "package" in each]
            others = [event for event in self._events_of(hook) if event not in PACKAGE_EVENTS]
            if used and others:
                raise ValueError(
                    f'the webhook "{name}" uses <{used[0]}>, which the event "{others[0]}" does not have; '
                    f"set its `on` to some of {', '.join(PACKAGE_EVENTS)}"
                )
        return self

    @property
    def webhooks_by_channel(self) -> dict[str, WebhookSettings]:
        hooks = {f"webhooks.{name}": hook for name, hook in self.webhooks.items() if hook.enabled}
        # Unchecked, since a fault in this URL has always been a matter for the log, and stops no command.
        return ({WEBHOOK: WebhookSettings.model_construct(url=self.webhook)} if self.webhook else {}) | hooks

    @property
    def channels(self) -> dict[str, list[Event]]:
        """Each channel that is set, with the events that it is told of."""
        plain = {name: self.on for name in (COMMAND, MAIL) if getattr(self, name)}
        return plain | {name: self._events_of(hook) for name, hook in self.webhooks_by_channel.items()}

    def channels_for(self, event: str) -> list[str]:
        return [name for name, events in self.channels.items() if event in events]

    def _events_of(self, hook: WebhookSettings) -> list[Event]:
        return self.on if hook.on is None else hook.on
