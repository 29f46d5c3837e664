"""A page, or a redirect that leaves a notice for the next one."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlencode

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import HTMLResponse, RedirectResponse

from amcp.holdings.upkeep import Result
from amcp.script.text import printable
from amcp.web import access, fields
from amcp.web.calls import service_of
from amcp.web.refused_forms import RefusedForm
from amcp.web.rendering import render

_NOTICE = "amcp_notice"
_NOTICE_BYTES = 3000


async def page(request: Request, template: str, *, status: int = 200, **context: object) -> Response:
    # A page that refreshes itself must not use up a notice that is meant for another.
    notice = "" if "x-refresh" in request.headers else unquote(request.cookies.get(_NOTICE, ""))
    kind, _, sentence = notice.partition(":")
    session, forms = request.cookies.get(access.COOKIE, ""), service_of(request).refused_forms
    shared = {
        "refused": forms.take(session) if kind == "failed" else RefusedForm(),
        "user": getattr(request.state, "user", None),
        "csrf_token": access.csrf_token(session),
        "organization": service_of(request).instance.settings.organization,
        "notice": sentence,
        "notice_failed": kind == "failed",
    }
    html = await run_in_threadpool(render, template, shared | context)
    response = HTMLResponse(html.encode(errors="backslashreplace"), status)
    if notice:
        response.delete_cookie(_NOTICE)
    return response


def redirect(request: Request, target: str, notice: str = "", *, failed: bool = False) -> Response:
    """Only ever to a page of this server."""
    response = RedirectResponse(target if re.fullmatch(r"/(?![/\\])[!-~]*", target) else "/", 303)
    if notice:
        value = quote(f"{'failed' if failed else 'done'}:{printable(notice)}", safe="")
        access.set_cookie(request, response, _NOTICE, value[:_NOTICE_BYTES])
    return response


def redirect_with_result(request: Request, target: str, result: Result | None, meanwhile: str) -> Response:
    """After work that may still be going on."""
    return redirect(
        request, target, result.sentence if result else meanwhile, failed=bool(result and not result.is_good)
    )


@dataclass
class Pager:
    """The page of a long list that the query's `page` asks for."""

    request: Request
    total: int
    size: int = 50

    @property
    def last(self) -> int:
        return max(1, -(-self.total // self.size))

    @property
    def number(self) -> int:
        return min(page_asked_for(self.request), self.last)

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size

    def link(self, number: int) -> str:
        others = [pair for pair in fields.of_query(self.request).multi_items() if pair[0] != "page"]
        return "?" + urlencode([*others, ("page", number)], errors="surrogateescape")


def page_asked_for(request: Request) -> int:
    said = fields.of_query(request).get("page", "")
    return max(1, int(said)) if said.isdecimal() and len(said) < 10 else 1
