"""The built-in commands that read PDF, with the qpdf in pikepdf."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pikepdf

from amcp.policy.model import CommandError, MalformedError, Request, Verdict
from amcp.script import event_detail
from clientscripts.media.decoding import decoding
from clientscripts.media.findings import description, well_formedness

QPDF = event_detail("qpdf", pikepdf.__libqpdf_version__, library=f"pikepdf {pikepdf.__version__}")
_PROPERTIES = ("Title", "Author", "Creator", "Producer", "CreationDate", "ModDate")
EMBEDDING_ANNOTATIONS = ("/FileAttachment", "/Sound", "/Movie", "/Screen", "/3D", "/RichMedia")
_ALLOWED_ACTIONS = ("/GoTo", "/GoToR", "/Thread", "/URI", "/SubmitForm")
_ALLOWED_NAMED_ACTIONS = ("/NextPage", "/PrevPage", "/FirstPage", "/LastPage")


@contextmanager
def opened(path: Path) -> Iterator[pikepdf.Pdf]:
    with decoding(), path.open("rb") as stream:
        try:
            with pikepdf.open(stream) as document:
                yield document
        except pikepdf.PasswordError:
            raise CommandError("it needs a password") from None
        except pikepdf.PdfError as error:
            raise MalformedError(f"it cannot be parsed ({_without_name(str(error))})") from error


def characterize(request: Request) -> str:
    with opened(request.path) as document:
        info = properties(document)
        facts = {
            "pdfVersion": document.pdf_version,
            "pages": len(document.pages),
            "encrypted": document.is_encrypted,
            "linearized": document.is_linearized,
            "tagged": "/StructTreeRoot" in document.Root,
            "form": "/AcroForm" in document.Root,
            "attachments": len(document.attachments),
            **{name[0].lower() + name[1:]: info.get(f"/{name}", "")[:1000] for name in _PROPERTIES},
        }
    return description("pdf", "qpdf", pikepdf.__libqpdf_version__, facts)


def validate(request: Request) -> Verdict:
    def parse() -> str:
        with opened(request.path) as document:
            problems = _harmful(document.get_warnings())
            for page in document.pages:
                page.obj.get("/Contents")
            problems += document.get_warnings()  # for a page's content, offset 0 is a loss
            for item in document.objects:
                if isinstance(item, pikepdf.Stream):
                    _decompress(item)
            for page in document.pages:
                pikepdf.parse_content_stream(page, "Do")  # all is parsed; only these are listed
            if problems := problems + _harmful(document.get_warnings()):
                raise MalformedError(f"it is damaged ({'; '.join(map(_without_name, problems[:3]))})")
        return "Every object and the content of every page were parsed."

    return well_formedness(QPDF, parse)


def is_cut_short(document: pikepdf.Pdf, path: Path) -> bool:
    """qpdf had to search for its objects, and it does not end as a PDF does."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 1024))
        return bool(_harmful(document.get_warnings())) and b"%%EOF" not in stream.read()


def properties(document: pikepdf.Pdf) -> dict[str, str]:
    """The texts in its information dictionary."""
    info = document.trailer.get("/Info")
    entries = info.items() if isinstance(info, pikepdf.Dictionary) else ()
    return {key: str(value) for key, value in entries if isinstance(value, pikepdf.String)}


def annotations(page: pikepdf.Page) -> list[pikepdf.Dictionary]:
    listed = page.obj.get("/Annots")
    found = list(listed) if isinstance(listed, pikepdf.Array) else []
    return [each for each in found if isinstance(each, pikepdf.Dictionary)]


def is_script(action: object) -> bool:
    """Or another action that PDF/A forbids, or one that leads on to others."""
    if not isinstance(action, pikepdf.Dictionary):
        return False
    if action.get("/S") == pikepdf.Name.Named:
        return str(action.get("/N")) not in _ALLOWED_NAMED_ACTIONS or "/Next" in action
    return str(action.get("/S")) not in _ALLOWED_ACTIONS or "/Next" in action


def claims_pdfa(document: pikepdf.Pdf) -> bool:
    return "/Metadata" in document.Root and b"pdfaid:part" in document.Root.Metadata.read_bytes()


def remove_attachments_and_scripts(document: pikepdf.Pdf) -> list[str]:
    """PDF/A allows neither. Returns the kinds that were found."""
    found = set()
    if document.attachments:
        del document.Root.Names.EmbeddedFiles
        found.add("attached files")
    for page in document.pages:
        annotations = page.obj.get("/Annots")
        for index in reversed(range(len(annotations))) if isinstance(annotations, pikepdf.Array) else ():
            if not isinstance(annotation := page.obj.Annots[index], pikepdf.Dictionary):
                continue
            if str(annotation.get("/Subtype")) in EMBEDDING_ANNOTATIONS:
                del page.obj.Annots[index]
                found.add("attached files")
            elif is_script(annotation.get("/A")):
                del annotation["/A"]
                found.add("scripts")
    return sorted(found)


def uses_transparency(document: pikepdf.Pdf) -> bool:
    pending = [item for item in document.objects if isinstance(item, pikepdf.Dictionary | pikepdf.Stream)]
    while pending:
        for key, value in pending.pop().items():
            if isinstance(value, pikepdf.Dictionary) and not value.is_indirect:
                pending.append(value)
            if key in ("/CA", "/ca") and not isinstance(value, pikepdf.Object) and value != 1:
                return True
            if key in ("/SMask", "/BM") and not any(value == name for name in ("/None", "/Normal")):
                return True
    return False


def _decompress(stream: pikepdf.Stream) -> None:
    try:
        stream.get_stream_buffer()
    except pikepdf.PdfError as error:
        if "unfilterable" not in str(error):  # as a picture's own compression is; damage leaves a warning
            raise


def _harmful(warnings: list[str]) -> list[str]:
    """macOS lists objects that it did not write as being at offset 0, and readers take them for absent."""
    return [warning for warning in warnings if "object has offset 0" not in warning]


def _without_name(message: str) -> str:
    """qpdf begins each message with how Python prints the open file."""
    return message.rpartition("'>")[2].lstrip(": ")
