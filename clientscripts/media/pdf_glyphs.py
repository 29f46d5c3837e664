"""Takes out of Ghostscript's text the codes that have no glyph, such as a tab, which PDF/A-2 forbids.

They draw nothing, so each becomes a gap of its width. Ghostscript leaves them only in Type 1 fonts.
"""

from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

import pikepdf
from pikepdf import Array, ContentStreamInstruction, Dictionary, Name, Object, Operator, Stream

_FIRST_STANDARD_CODE = 32


class _TextState(NamedTuple):
    blanks: dict[int, Decimal]
    """The font's codes that have no glyph, with their widths in thousandths of its size."""
    size: Decimal = Decimal(1)
    spacing: Decimal = Decimal(0)


def remove_missing_glyphs(copy: pikepdf.Pdf) -> None:
    for page in copy.pages:
        if content := _mended(page.obj):
            page.obj.Contents = copy.make_stream(content)
    for item in copy.objects:  # forms, patterns and the appearances of annotations
        if isinstance(item, Stream) and (content := _mended(item)):
            item.write(content)


def _mended(owner: Object) -> bytes:
    """Its content without those codes; empty if it has none."""
    fonts = owner.get("/Resources", Dictionary()).get("/Font", Dictionary())
    blanks = {name: _blanks(font) for name, font in fonts.items()}
    if not any(blanks.values()):
        return b""
    state, saved, changed = _TextState({}), [], False
    instructions: list[ContentStreamInstruction | pikepdf.ContentStreamInlineImage] = []
    for instruction in pikepdf.parse_content_stream(owner):
        operator, operands = str(instruction.operator), instruction.operands
        if operator == "q":
            saved.append(state)
        elif operator == "Q" and saved:
            state = saved.pop()
        elif operator == "Tf":
            state = state._replace(blanks=blanks.get(str(operands[0]), {}), size=_number(operands[1]))
        elif operator == "Tc":
            state = state._replace(spacing=_number(operands[0]))
        elif operator in ("Tj", "TJ", "'") and state.blanks:
            pieces = list(operands[0]) if operator == "TJ" else [operands[0]]
            texts = (bytes(piece) for piece in pieces if isinstance(piece, pikepdf.String))
            if any(code in state.blanks for text in texts for code in text):
                if operator == "'":
                    instructions.append(ContentStreamInstruction([], Operator("T*")))
                instruction = ContentStreamInstruction([Array(_with_gaps(pieces, state))], Operator("TJ"))
                changed = True
        instructions.append(instruction)
    return pikepdf.unparse_content_stream(instructions) if changed else b""


def _blanks(font: Object) -> dict[int, Decimal]:
    if font.get("/Subtype") != Name.Type1 or "/Widths" not in font:
        return {}
    names, code, encoding = {}, 0, font.get("/Encoding")
    for entry in encoding.get("/Differences", Array()) if isinstance(encoding, Dictionary) else ():
        if isinstance(entry, int):
            code = entry
        else:
            names[code], code = entry, code + 1
    return {
        code: _number(width)
        for code, width in enumerate(font.Widths, int(font.FirstChar))
        if (names[code] == Name("/.notdef") if code in names else code < _FIRST_STANDARD_CODE)
    }


def _with_gaps(pieces: list[Object], state: _TextState) -> list[object]:
    result: list[object] = []
    for piece in pieces:
        if not isinstance(piece, pikepdf.String):
            result.append(piece)
            continue
        for is_blank, codes in groupby(bytes(piece), state.blanks.__contains__):
            if is_blank:
                spacing = 1000 * state.spacing / (state.size or 1)
                width = sum((state.blanks[code] + spacing for code in codes), Decimal(0))
                result.append(-round(width, 3))
            else:
                result.append(pikepdf.String(bytes(codes)))
    return result


def _number(value: object) -> Decimal:
    return Decimal(str(value))
