"""Reading rights and descriptions back out of METS sections, into the model that control files fill."""

from collections.abc import Iterator, Sequence

from lxml import etree

from amcp.formats.controlfiles.model import Description, Field, Grant, Rights, XmlSection
from amcp.formats.controlfiles.rights import UNKNOWN, basis_named, restriction_named
from amcp.formats.mets.parsing import METS, Element
from amcp.formats.safexml import local_name

_TERMS = "{http://purl.org/dc/terms/}"
_RESTRICTION_DATES, _GRANT_DATES = "termOfRestriction", "termOfGrant"


def read_rights(section: Element) -> list[Rights]:
    """What a rightsMD says in PREMIS 2 or 3: one statement for each statute, act and restriction."""
    return [
        basis._replace(grant=grant)
        for statement in section.iter("{*}rightsStatement")
        for basis in _bases(statement)
        for grant in _grants_or_none(statement)
    ]


def _grants_or_none(statement: Element) -> Sequence[Grant | None]:
    return list(_grants(statement)) or (None,)


def _bases(statement: Element) -> Iterator[Rights]:
    named = _text(statement, "otherRightsBasis") or _text(statement, "rightsBasis")
    basis = basis_named(named) or "Other"
    details = [
        child for child in statement.iterchildren(etree.Element) if local_name(child).endswith("Information")
    ]
    for detail in details or [statement]:
        prefix = local_name(detail).removesuffix("Information")
        documentation = [
            _first(detail, f"{prefix}Documentation{part}") for part in ("IdentifierType", "IdentifierValue")
        ]
        start, end = _dates(detail, f"{prefix}ApplicableDates")
        # What PREMIS requires is filled in, so that the statement can be written again for another file.
        yield Rights(
            basis,
            _text(detail, "copyrightStatus") or UNKNOWN * (basis == "Copyright"),
            _text(detail, f"{prefix}Jurisdiction") or UNKNOWN * (basis in ("Copyright", "Statute")),
            _text(detail, "copyrightStatusDeterminationDate")
            or _text(detail, "statuteInformationDeterminationDate"),
            _text(detail, "licenseTerms"),
            _text(detail, "statuteCitation") or UNKNOWN * (basis == "Statute"),
            start,
            end,
            _text(detail, f"{prefix}Note"),
            documentation[0] or UNKNOWN * any(documentation),
            documentation[1] or UNKNOWN * any(documentation),
            _first(detail, f"{prefix}DocumentationRole") if any(documentation) else "",
        )


def _grants(statement: Element) -> Iterator[Grant]:
    for granted in statement.iterchildren("{*}rightsGranted"):
        restrictions = [restriction_named(text) for text in _texts(granted, "restriction")]
        for restriction in restrictions or [""]:
            terms = (_GRANT_DATES, _RESTRICTION_DATES)[:: 1 if restriction == "Allow" else -1]
            dates = next(filter(any, (_dates(granted, term) for term in terms)), ("", ""))
            yield Grant(
                _text(granted, "act") or UNKNOWN, restriction, *dates, _text(granted, "rightsGrantedNote")
            )


def _dates(element: Element, name: str) -> tuple[str, str]:
    start, end = (
        (element.findtext(f"{{*}}{name}/{{*}}{part}") or "").strip() for part in ("startDate", "endDate")
    )
    return start or (end and UNKNOWN), end


def _texts(element: Element, name: str) -> list[str]:
    return [text for found in element.iter(f"{{*}}{name}") if (text := (found.text or "").strip())]


def _text(element: Element, name: str) -> str:
    return "\n".join(_texts(element, name))


def _first(element: Element, name: str) -> str:
    return next(iter(_texts(element, name)), "")


def read_description(section: Element) -> Description | XmlSection | None:
    """What a dmdSec says: fields if it is Dublin Core or custom columns, else its XML; or None."""
    wrap, content = section.find(f"{METS}mdWrap"), section.findall(f"{METS}mdWrap/{METS}xmlData/*")
    if wrap is None or not content:
        return None
    kind = wrap.get("OTHERMDTYPE") or wrap.get("MDTYPE", "")
    if kind == "CUSTOM":
        return Description([], [Field(local_name(element), element.text or "") for element in content])
    if kind == "DC" and local_name(content[0]) == "dublincore":
        return Description([_dublin_core(element) for element in content[0].iterchildren(etree.Element)], [])
    return XmlSection(kind, etree.tostring(content[0], encoding="unicode", with_tail=False))


def _dublin_core(element: Element) -> Field:
    prefix = "dcterms" if str(element.tag).startswith(_TERMS) else "dc"
    return Field(f"{prefix}:{local_name(element)}", element.text or "")
