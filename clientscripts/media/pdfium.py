"""PDFium, through pypdfium2: a reader of PDF that owes nothing to Ghostscript, LibreOffice or qpdf."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pypdfium2
from PIL import Image

from amcp.policy.model import CommandError
from amcp.script import event_detail
from clientscripts.media.decoding import decoding

PDFIUM = event_detail("PDFium", str(pypdfium2.PDFIUM_INFO))


def render(path: Path, pages: Iterable[int], long_side: int) -> Iterator[Image.Image]:
    """With their annotations and form fields."""
    with _opened(path) as document:
        for number in pages:
            with closing(document[number]) as page:
                yield page.render(scale=long_side / max(page.get_size())).to_pil().convert("RGB")


def sizes_and_texts(path: Path) -> Iterator[tuple[tuple[float, float], str]]:
    with _opened(path) as document:
        for number in range(len(document)):
            with closing(document[number]) as page, closing(page.get_textpage()) as text:
                yield page.get_size(), text.get_text_bounded()


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with decoding(), path.open("rb") as stream:
        try:
            document = pypdfium2.PdfDocument(stream)
        except pypdfium2.PdfiumError as error:
            if "password" in str(error).lower():
                raise CommandError("it needs a password") from None
            raise
        with closing(document):
            yield document
