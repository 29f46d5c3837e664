"""PREMIS rights statements."""

from amcp.formats.controlfiles.model import Grant, Rights
from amcp.formats.mets.premis import SCHEMA, element, identifier

_OWN_BASES = ("Copyright", "License", "Statute")


def statement(rights: Rights, uuid: str, file_uuid: str) -> str:
    children = (
        identifier("rightsStatementIdentifier", "UUID", uuid),
        element("rightsBasis", rights.basis if rights.basis in _OWN_BASES else "Other"),
        _basis(rights),
        _granted(rights.grant) if rights.grant else "",
        identifier("linkingObjectIdentifier", "UUID", file_uuid),
    )
    return f"<premis:rightsStatement {SCHEMA}>{''.join(children)}</premis:rightsStatement>"


def _basis(rights: Rights) -> str:
    prefix = rights.basis.lower() if rights.basis in _OWN_BASES else "otherRights"
    note = element(f"{prefix}Note", rights.note)
    dates = _dates(f"{prefix}ApplicableDates", rights.start_date, rights.end_date)
    documentation = _group(
        f"{prefix}DocumentationIdentifier",
        element(f"{prefix}DocumentationIdentifierType", rights.documentation_type),
        element(f"{prefix}DocumentationIdentifierValue", rights.documentation_value),
        element(f"{prefix}DocumentationRole", rights.documentation_role),
    )
    match rights.basis:
        case "Copyright":
            children = [
                element("copyrightStatus", rights.status),
                element("copyrightJurisdiction", rights.jurisdiction),
                element("copyrightStatusDeterminationDate", rights.determination_date),
                *(note, documentation, dates),
            ]
        case "Statute":
            children = [
                element("statuteJurisdiction", rights.jurisdiction),
                element("statuteCitation", rights.citation),
                element("statuteInformationDeterminationDate", rights.determination_date),
                *(note, documentation, dates),
            ]
        case "License":
            children = [documentation, element("licenseTerms", rights.terms), note, dates]
        case _:
            children = [documentation, element("otherRightsBasis", rights.basis), dates, note]
    return _group(f"{prefix}Information", *children)


def _granted(grant: Grant) -> str:
    term = "termOfGrant" if grant.restriction == "Allow" else "termOfRestriction"
    return _group(
        "rightsGranted",
        element("act", grant.act),
        element("restriction", grant.restriction),
        _dates(term, grant.start_date, grant.end_date),
        element("rightsGrantedNote", grant.note),
    )


def _dates(name: str, start: str, end: str) -> str:
    return _group(name, element("startDate", start), element("endDate", end))


def _group(name: str, *children: str) -> str:
    content = "".join(children)
    return f"<premis:{name}>{content}</premis:{name}>" if content else ""
