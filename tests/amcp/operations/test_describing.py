import json

from amcp.db.units import Status
from amcp.engine.intake import admit, new_unit
from amcp.operations import describing, starting
from amcp.operations.submitting import make_order, starting_units
from amcp.unit import variables
from tests.support.inputs_samples import write_tree


async def test_the_form_takes_back_what_it_said_while_the_deposit_was_a_transfer(instance):
    order = starting.order_named(instance, make_order(instance, "default"), "", "ada")
    unit = new_unit(instance.settings, order, name="box", chain=order.graph.start)
    assert variables.STARTED_BY.of(unit.state) == "ada"
    unit.type, unit.status = "SIP", Status.WAITING
    unit.state.variables |= variables.TRANSFER_METADATA.entry("earlier")
    root = write_tree(instance.home.path / unit.path, {"earlier/dc.json": '{"dc.title": ["Wrong"]}'})
    async with starting_units(instance) as transaction:
        await admit(transaction, order, unit)
    await describing.describe(instance, unit, {"title": [], "subject": [], "date": ["1931"]})
    assert json.loads((root / "metadata/dc.json").read_text()) == {"dc.title": [], "dc.date": ["1931"]}
    assert describing.description_of(instance, unit)["title"] == []
