"""How the built-in commands word what they found."""

import re
from collections.abc import Callable, Mapping
from html import escape

from amcp.policy.model import MalformedError, Verdict

NAMESPACE = "urn:amcp:characteristics:1"
WELL_FORMEDNESS = 'check="well-formedness"'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def well_formedness(program: str, check: Callable[[], str]) -> Verdict:
    """Run a check that returns what it did, or raises MalformedError. It is no test of conformance."""
    detail = f"{program}; {WELL_FORMEDNESS}"
    try:
        return Verdict("pass", detail, check())
    except MalformedError as error:
        return Verdict("fail", detail, str(error))


def proof(program: str, *, same: str = "", difference: str = "") -> Verdict:
    detail = f'{program}; check="losslessness"'
    if difference:
        return Verdict("fail", detail, f"the copy differs from it in {difference}")
    return Verdict("pass", detail, f"Decoded, the copy and the original have the same {same}.")


def description(kind: str, tool: str, version: str, facts: Mapping[str, object]) -> str:
    """An XML element with a child for each fact that is known."""
    children = "".join(
        f"<{name}>{xml_text(value)}</{name}>" for name, value in facts.items() if value not in (None, "")
    )
    return f'<{kind} xmlns="{NAMESPACE}" tool="{tool}" version="{version}">{children}</{kind}>'


def xml_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else escape(_NOT_XML.sub("\ufffd", str(value)))
