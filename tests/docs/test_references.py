"""The reference pages name everything that there is, and nothing else."""

import re

import pytest

import amcp.script
from amcp.pool.registry import Registry
from amcp.script import FILE_VARIABLES, UNIT_VARIABLES
from amcp.settings import load_settings
from amcp.unit import variables
from amcp.unit.origin import ORIGIN
from amcp.unit.variable_kinds import Variable
from amcp.workflow.loader import STOCK, load_yaml
from tests.support import ROOT


def first_cells(page):
    """What stands in backticks in the first column of a page's tables, in order."""
    cells = re.findall(r"^\| ([^|]*) \|", (ROOT / "docs" / page).read_text(), re.M)
    return [name.strip("%") for cell in cells for name in re.findall("`([^`]+)`", cell)]


@pytest.fixture(scope="module")
def stock():
    return load_yaml(STOCK)


def test_every_built_in_script_is_described(tmp_path):
    assert sorted(first_cells("scripts.md")) == sorted(
        script.name for script in Registry(load_settings(tmp_path))
    )


def test_every_variable_is_described(stock):
    typed = [*vars(variables).values(), *variables.FORMATS_WITH_RULES.values(), ORIGIN]
    names = {each.name for each in typed if isinstance(each, Variable)}
    names |= {*UNIT_VARIABLES, *FILE_VARIABLES, *stock.workflow.variables}
    names |= {name for link in stock.decisions for option in link.options.values() for name in option.set}
    assert set(first_cells("variables.md")) == names


def test_the_walk_has_every_chain_in_the_order_of_the_files(stock):
    assert first_cells("stock-workflow.md") == list(stock.workflow.chains)


def test_the_files_are_in_the_order_of_a_deposit_s_way(trial, stock):
    trial.write("a.txt", "a\n")
    trial.stored("--set", "normalize=preservation-and-access")
    places = [list(stock.links).index(job["link"]) for job in trial.jobs()]
    assert len(places) > 40 and places == sorted(places)


def test_all_that_the_script_interface_exports_is_described():
    page = (ROOT / "docs/script-interface.md").read_text()
    assert [
        name for name in amcp.script.__all__ if not re.search(rf"`(amcp\.script\.)?{name}[`(]", page)
    ] == []
