import re
import textwrap

import pytest

from amcp.errors import UsageError
from amcp.formats.processing_xml import Preset, parse_xml
from amcp.pool.registry import Registry
from amcp.script import Limits
from amcp.settings import load_settings
from amcp.workflow.checks import find_problems
from amcp.workflow.configurations import as_xml, load_named
from amcp.workflow.drawing import as_dot, as_mermaid
from amcp.workflow.loader import STOCK, InvalidWorkflowError, load_yaml
from amcp.workflow.offers import Offer
from amcp.workflow.presets import UUID, Layer, find_preset, fixed_offers, unusable_presets


@pytest.fixture(scope="module")
def stock():
    return load_yaml(STOCK)


def problems(tmp_path, links):
    path = tmp_path / "w.yaml"
    path.write_text(
        "chains:\n  main:\n    links:\n" + textwrap.indent(textwrap.dedent(links).strip(), " " * 6)
    )
    try:
        found = [problem.text for problem in find_problems(load_yaml(path), lambda name: name == "ok")]
    except InvalidWorkflowError as error:
        found = error.problems
    except UsageError as error:
        found = [str(error)]
    return [text.removeprefix(f"{path}, ") for text in found]


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ("- id: a\n  run: ok\n  argments: x", 'line 6: unknown key "argments" (did you mean "arguments"?).'),
        ("- id: a\n  run: ok\n  on_failure: gone", 'line 6: there is no link or chain "gone".'),
        ("- id: a\n  run: nope", 'line 5: there is no script "nope".'),
        ("- {id: a, run: ok, next: end}\n- {id: b, run: ok}", 'line 5: the link "b" is unreachable'),
        (
            "- {id: a, run: ok}\n- {id: b, run: ok, next: a}",
            "line 4: the links a, b form a loop with no way out.",
        ),
        (
            "- id: a\n  run: ok\n  arguments: '%SIPUID%'",
            'line 6: there is no variable %SIPUID% (did you mean "SIPUUID"',
        ),
        (
            "- {id: a, run: ok, arguments: '%fileUUID%'}",
            "line 4: there is no variable %fileUUID% here, only in",
        ),
        ("- {id: a, run: ok}\n- {id: a, run: ok}", 'line 5: 2 links have the id "a".'),
        ("- {id: a, choose_from_list: X}", "line 4: no generate_list link makes a list"),
        ("- {id: a}", 'line 4: the link "a" needs one of the keys run, for_each_file'),
        ("- {id: a, run: ok, skip: maybe}", "line 4: \"skip\" should be a valid boolean, not 'maybe'."),
        ("- id: a\n  run: ok\n  run: ok", 'line 6: the key "run" stands twice.'),
        ("- id: a\n  arguments: %SIPUUID%", "line 5: this is not valid YAML"),
        ("- {id: a, run: ok, arguments: '\"x'}", "line 4: a quote in the arguments"),
        ("- &a [*a]", "line 4: the file is nested or repeated too much."),
    ],
)
def test_a_mistake_is_reported_with_its_line(tmp_path, links, expected):
    [found] = problems(tmp_path, links)
    assert found.startswith(expected)


def test_a_loop_that_can_be_left_is_no_mistake(tmp_path):
    assert problems(tmp_path, "- {id: a, run: ok, next: a, exit_codes: {179: end}}") == []


def test_a_link_inserted_before_another_is_on_every_way_to_it(tmp_path):
    problems(tmp_path, "- {id: a, run: ok, exit_codes: {3: b}}\n- {id: b, run: ok}")
    added = "{id: new, run: ok, exit_codes: {1: b}}"
    (tmp_path / "more.yaml").write_text(f"extends: w.yaml\ninsert: [{{before: b, links: [{added}]}}]")
    graph = load_yaml(tmp_path / "more.yaml")
    assert (graph.route(graph.links["a"], 3)[0], graph.route(graph.links["new"], 1)[0]) == ("new", "b")


def test_a_mistyped_file_group_is_noticed(tmp_path):
    link = "{id: new, for_each_file: echo_v0.0, filter: {use: originals}}"
    (tmp_path / "w.yaml").write_text(
        f"extends: stock\ninsert: [{{after: identify-formats, links: [{link}]}}]"
    )
    [problem] = find_problems(load_yaml(tmp_path / "w.yaml"), lambda _: True)
    assert 'did you mean "original"' in problem.text


def test_the_stock_workflow_has_no_mistakes(stock, tmp_path):
    assert find_problems(stock, Registry(load_settings(tmp_path)).__contains__) == []


def test_every_alias_belongs_to_a_decision_and_an_option(stock):
    for decision, aliases in stock.workflow.aliases.items():
        assert aliases.options.keys() <= stock.links[decision].options.keys()


def answered(graph, layer):
    offers = {
        link.id: fixed_offers(graph, link) or [Offer("default", "", ["/api/v2/location/default/AS/"])]
        for link in graph.decisions
    }
    found = {link.id: find_preset(graph, link, offers[link.id], [layer], []) for link in graph.decisions}
    return {name: (preset.offer.name, preset.delay) for name, preset in found.items() if preset}


def test_automated_leaves_nothing_to_ask(stock, tmp_path):
    layer = load_named(load_settings(tmp_path).home, "automated", Limits())
    asked = {link.id for link in stock.decisions if not link.same_as} - answered(stock, layer).keys()
    assert (asked, list(unusable_presets(stock, layer))) == ({"approve_aip_reingest"}, [])


def test_a_configuration_is_written_with_archivematica_s_ids_and_read_back(stock):
    layer = Layer("", [Preset("compression_algo", "tar-gzip", 60), Preset("store_aip_location", "default")])
    again = Layer("", parse_xml(as_xml(stock, layer.presets), "x.xml"))
    assert again.presets[0] == (
        "01d64f58-8295-4b7b-9cab-8f1b153a504f",
        "9ce711ab-96d1-45dd-8708-de69698c1424",
        60,
    )
    assert answered(stock, again) == answered(stock, layer)


def test_every_option_on_archivematica_s_form_is_understood(stock, shared):
    """By its field's name, its label and its UUID, against the table in the interface notes."""
    page = (shared / "interfaces/processing-config.md").read_text()
    table = page[page.index("| `assign_uuids_to_directories` (V)") : page.index("`normalize` has two links")]
    tried = 0
    for cells in (line.split("|")[1:] for line in table.strip().splitlines()):
        if cells[0].strip():
            field, link_id = re.search(r"`(\w+)`", cells[0]).group(1), UUID.search(cells[1]).group()
        if field in stock.links and (option := UUID.search(cells[3])):
            by_id = answered(stock, Layer("", [Preset(link_id, option.group())]))
            by_name = answered(stock, Layer("", [Preset(field.upper(), cells[2].replace("†", "").upper())]))
            assert by_id[field] == by_name[field]
            tried += 1
    assert tried > 50


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_configuration_is_read_as_editors_save_it(encoding):
    declared = "ISO-8859-1" if encoding == "latin-1" else "UTF-8"
    text = f"""<?xml version="1.0" encoding="{declared}"?>\r\n<processingMCP xmlns="urn:x"><!-- é -->
        <preconfiguredChoice><appliesTo> a<!-- b --> </appliesTo><goToChain>é</goToChain>
        </preconfiguredChoice>        </processingMCP>"""
    assert parse_xml(text.encode(encoding), "x.xml") == [Preset("a", "é")]


def test_a_configuration_s_entities_are_never_read(tmp_path):
    (tmp_path / "private").write_text("private words")
    private = (tmp_path / "private").as_uri()
    text = f'<!DOCTYPE p [<!ENTITY e SYSTEM "{private}">]><processingMCP>&e;</processingMCP>'
    with pytest.raises(UsageError, match="entities"):
        parse_xml(text.encode(), "x.xml")


def test_drawings_use_link_ids_and_keep_text_as_text(tmp_path):
    problems(
        tmp_path, "- {id: ask, question: 'A \"b\" <c>?', choose_chain: {go: do-it}}\n- {id: do-it, run: ok}"
    )
    graph = load_yaml(tmp_path / "w.yaml")
    assert 'ask{"A #34;b#34; #60;c#62;?"}' in as_mermaid(graph) and 'ask -->|"go"| do-it' in as_mermaid(graph)
    assert 'label="A \\"b\\" <c>?"' in as_dot(graph) and '"ask" -> "do-it"' in as_dot(graph)
