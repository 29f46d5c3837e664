"""Puts variables into shell scripts so that the shell never reads a value as syntax.

A `%name%` becomes a reference to an environment variable, quoted to suit the place where it stands.
A mistake about that place can split a word, but cannot run anything: the value is not in the text.
"""

import re
from collections.abc import Mapping

from amcp.policy.model import CommandError
from amcp.script import VARIABLE

_READS_TEXT_AS_CODE = re.compile(r"\beval\b|\b(?:ba|da|k|z)?sh\s+-\w*c\b|\|\s*(?:ba|da|k|z)?sh\b")
_ARITHMETIC = re.compile(r"\(\(|\[\[|\blet\b")  # where bash runs a $(...) that it finds in a value
_INERT = re.compile(r"[\w@%+=:,./-]*")
_HERE_DOCUMENT = re.compile(r"<<-?[ \t]*(?P<quote>['\"\\]?)(?P<word>\w+)['\"]?")
_REFERENCE = {'"': "${%s}", "'": "'\"${%s}\"'", "": '"${%s}"'}


def with_variables(script: str, values: Mapping[str, str]) -> tuple[str, dict[str, str]]:
    """The script with references in place of the variables, and the environment that they need."""
    rewriter = _Rewriter(script, values)
    text = rewriter.rewrite()
    used = "".join(rewriter.environment.values())
    parsed_again = _READS_TEXT_AS_CODE.search(script) and not _INERT.fullmatch(used)
    if parsed_again or (_ARITHMETIC.search(script) and re.search(r"\[.*[$`]", used, re.DOTALL)):
        raise CommandError(
            "the command hands text to a second shell, to eval or to arithmetic, "
            "and the file's path holds characters that could be read as syntax there"
        )
    return text, rewriter.environment


class _Rewriter:
    def __init__(self, script: str, values: Mapping[str, str]) -> None:
        self.script = script
        self.values = values
        self.environment: dict[str, str] = {}
        self.position = 0
        self.pieces: list[str] = []
        self.open: list[str] = []
        """The quotes, backticks and parentheses that are open, innermost last."""
        self.here_documents: list[re.Match[str]] = []

    def rewrite(self) -> str:
        while self.position < len(self.script):
            inside = self.open[-1] if self.open else ""
            if not self._variable(inside if inside in ("'", '"') else ""):
                self._syntax(inside)
        return "".join(self.pieces)

    def _variable(self, quote: str) -> bool:
        match = VARIABLE.match(self.script, self.position)
        if not match or match.group(1) not in self.values:
            return False
        name = "FPR_" + re.sub(r"\W", "_", match.group(1))
        self.environment[name] = self.values[match.group(1)]
        self.pieces.append(_REFERENCE[quote] % name)
        self.position = match.end()
        return True

    def _syntax(self, inside: str) -> None:
        script, position = self.script, self.position
        character = script[position]
        length = 1
        if character == inside and inside != "(":
            self.open.pop()
        elif inside == "'":
            pass
        elif character == "\\":
            length = 2
        elif script.startswith("$(", position):
            self.open.append("(")
            length = 2
        elif character == "`":
            self.open.append(character)
        elif inside == '"':
            pass
        elif character in "'\"(":
            self.open.append(character)
        elif character == ")" and inside == "(":
            self.open.pop()
        elif character == "#" and (position == 0 or script[position - 1] in " \t\n;"):
            length = self._line_end() - position
        elif script.startswith("<<<", position):
            length = 3
        elif match := _HERE_DOCUMENT.match(script, position):
            self.here_documents.append(match)
            length = match.end() - position
        self._copy(length)
        while character == "\n" and inside not in ("'", '"') and self.here_documents:
            self._here_document(self.here_documents.pop(0))

    def _here_document(self, opening: re.Match[str]) -> None:
        while self.position < len(self.script):
            end = self._line_end()
            last = self.script[self.position : end].lstrip("\t") == opening["word"]
            while self.position <= min(end, len(self.script) - 1):
                if not self._variable('"'):
                    self._copy(1)
                elif opening["quote"]:
                    raise CommandError("its command has a %variable% in a quoted here-document")
            if last:
                return

    def _line_end(self) -> int:
        end = self.script.find("\n", self.position)
        return len(self.script) if end < 0 else end

    def _copy(self, length: int) -> None:
        self.pieces.append(self.script[self.position : self.position + length])
        self.position += length
