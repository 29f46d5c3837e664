"""A plan that is cut short anywhere and taken up again must end as if it had never been."""

import random

import pytest

from amcp.db.changes import PlannedChange
from amcp.engine.moves import Places, first_round, move_unit
from amcp.script.records import Change

PATHS = ["a", "b", "d", "e", "d/a", "d/b", "e/a", "d/e/a"]


def tree(root):
    return {str(path.relative_to(root)): path.is_file() and path.read_text() for path in root.rglob("*")}


def start(folder):
    (folder / "unit/d").mkdir(parents=True)
    for name in ("unit/a", "unit/d/a", *(f"new{number}" for number in range(12))):
        (folder / name).write_text(name)
    return Places(folder, folder / "unit", folder)


def random_plan(chance, folder):
    """Only changes that can be made, found by making them."""
    places, plan = start(folder), []
    while len(plan) < 12:
        kind = chance.choice(
            [Change.MOVE] * 4 + [Change.REMOVE, Change.MAKE_DIRECTORY, Change.APPEND, Change.PLACE]
        )
        source = {Change.APPEND: "text", Change.PLACE: f"new{len(plan)}"}.get(kind, chance.choice(PATHS))
        change = PlannedChange(len(plan), kind, source, chance.choice(PATHS))
        if kind is Change.MOVE and change.target.startswith(f"{source}/"):
            continue
        try:
            places.carry_out(
                places.with_positions([change]) if kind is Change.APPEND else [change], again=False
            )
        except OSError:
            continue
        plan.append(change)
    return plan


@pytest.mark.parametrize("seed", range(150))
def test_any_round_can_be_repeated_from_its_start(tmp_path, seed):
    chance = random.Random(seed)
    plan = random_plan(chance, tmp_path / "undisturbed")
    places = start(tmp_path / "disturbed")
    while plan:
        changes = first_round(plan)
        placed = {
            c.ordinal: c for c in places.with_positions([c for c in changes if c.kind is Change.APPEND])
        }
        changes = [placed.get(change.ordinal, change) for change in changes]
        places.carry_out(changes[: chance.randint(len(changes) // 2, len(changes))], again=False)
        places.carry_out(changes, again=True)
        plan = plan[len(changes) :]
    assert tree(tmp_path / "disturbed") == tree(tmp_path / "undisturbed")


def test_repeating_a_unit_s_move_leaves_a_newer_delivery_of_the_same_name_alone(tmp_path):
    source, target = tmp_path / "box.zip", tmp_path / "processing/box-1"
    for content in ("first", "second"):
        source.write_text(content)
        move_unit(source, target, "1")
    assert tree(tmp_path) == {"box.zip": "second", "processing": False, "processing/box-1": False} | {
        "processing/box-1/box.zip": "first"
    }
