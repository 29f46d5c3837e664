"""A seeded sample of the kill points; `make sweep` tries them all."""

import random
from functools import partial

import pytest

from tests.support import scenarios
from tests.support.scenarios import SEED
from tests.support.sweep import Sweep


def test_a_kill_at_any_commit_or_move_changes_nothing(tmp_path, database_url, request):
    new_database = request.getfixturevalue("postgresql").new_database if database_url else lambda: ""
    sweep = Sweep(tmp_path, scenarios.Deposit, new_database=new_database)
    chance = random.Random(SEED + bool(database_url))
    at_commits = [number for number, name in sweep.points.items() if name.endswith(" a commit")]
    at_moves = [number for number in sweep.points if number not in at_commits]
    for point in chance.sample(at_commits, 3) + chance.sample(at_moves, 3):
        sweep.try_point(point)


@pytest.mark.parametrize(
    ("scenario", "kind"),
    [
        (scenarios.OutOfBacklog, "s3"),
        (scenarios.Reingest, "ocfl"),
        (scenarios.Replication, "s3 ocfl"),
        (scenarios.Deletion, "folder"),
        (scenarios.Repair, "folder"),
    ],
)
def test_a_kill_at_a_change_to_a_store_changes_nothing(tmp_path, request, scenario, kind):
    sweep = Sweep(tmp_path, partial(scenario, kind=kind), request.getfixturevalue)
    in_a_store = [number for number, name in sweep.points.items() if name.startswith("in a store")]
    assert sweep.try_point(random.Random(SEED).choice(in_a_store)) == "the same"
