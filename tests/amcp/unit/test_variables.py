import ast
from types import SimpleNamespace

import pytest

from amcp.errors import UsageError
from amcp.script import Package
from amcp.unit import variables
from amcp.unit.extraction_round import Round
from amcp.unit.origin import ORIGIN, Origin
from amcp.unit.transfer_types import TransferType
from tests.support import ROOT

PACKAGE = (
    '[{"uuid": "u", "type": "AIP", "name": "n", "location": "l", "path": "/p", "size": 1, "files": 2, '
    '"algorithm": "", "checksum": "", "pointer": "", "related": "", "replica_of": "", "supersedes": "", '
    '"root": ""}]'
)


@pytest.mark.parametrize(
    ("variable", "value", "text"),
    [
        (variables.HAS_DIP, True, "yes"),
        (variables.HAS_DIP, False, ""),
        (variables.DELIVERED_AS_FILE, True, "file"),
        (variables.DELIVERED_AS_FILE, False, "directory"),
        (variables.DOCUMENT_EMPTY_DIRECTORIES, False, "no"),
        (variables.AIP_SIZE, 12, "12"),
        (variables.MANUAL_FORMATS, ["fmt/1", "unknown"], "fmt/1 unknown"),
        (variables.TRANSFER_TYPE, TransferType.ZIPPED_BAG, "zipped bag"),
        (variables.BEGUN_BY, ["full", "/é"], '["full", "/\\u00e9"]'),
        (variables.EXTRACTION_ROUND, Round(1, 2), "[1, 2, 0, 0, 0, 0, 0, 0, 0]"),
        (variables.STORED_PACKAGES, [Package("u", "AIP", "n", "l", "/p", 1, 2)], PACKAGE),
        (
            ORIGIN,
            Origin("u", "AIP", 1, "p", "md5", "c", ["p"]),
            '{"uuid": "u", "type": "AIP", "version": 1, "path": "p", "algorithm": "md5", "checksum": "c", '
            '"copies": ["p"]}',
        ),
    ],
)
def test_a_value_is_saved_as_the_first_release_saved_it(variable, value, text):
    assert variable.entry(value) == {variable.name: text}
    assert variable.of(SimpleNamespace(variables={variable.name: text})) == value


@pytest.mark.parametrize(("text", "value"), [("True", True), ("False", False), ("no", False), ("", False)])
def test_a_flag_is_read_in_any_spelling(text, value):
    assert variables.COPY_INTO_OBJECTS.decode(text) is value


@pytest.mark.parametrize("said", ["zipped bag", "zipped-bag", "Zipped_Bag", " zipped  bag "])
def test_a_transfer_type_has_many_spellings(said):
    assert TransferType.parse(said) is TransferType.ZIPPED_BAG


def test_an_unknown_transfer_type_is_named():
    with pytest.raises(UsageError, match=r'no transfer type "tape"; use standard, zipfile'):
        TransferType.parse("tape")


def _named_variable(node):
    match node:
        case (
            ast.Subscript(value=ast.Attribute(attr="variables"), slice=ast.Constant(value=name))
            | ast.Call(func=ast.Attribute(attr="set_variable"), args=[ast.Constant(value=name), *_])
            | ast.Call(
                func=ast.Attribute(value=ast.Attribute(attr="variables"), attr="get"),
                args=[ast.Constant(value=name), *_],
            )
        ):
            return name
    return None


def test_no_source_file_names_a_variable_by_its_text():
    assert _named_variable(ast.parse("task.unit.variables.get('x')").body[0].value) == "x"
    named = [
        (path.name, name)
        for package in ("amcp", "clientscripts")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if (name := _named_variable(node))
    ]
    assert named == []
