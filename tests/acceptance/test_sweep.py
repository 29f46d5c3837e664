"""A seeded sample of the kill points; `make sweep` tries them all."""

import random

from tests.support.sweep import SEED, Sweep


def test_a_kill_at_any_commit_or_move_changes_nothing(tmp_path, database_url, request):
    new_database = request.getfixturevalue("postgresql").new_database if database_url else lambda: ""
    sweep = Sweep(tmp_path, new_database)
    chance = random.Random(SEED + bool(database_url))
    at_commits = [number for number, name in enumerate(sweep.points, 1) if name.endswith(" a commit")]
    at_moves = [number for number, name in enumerate(sweep.points, 1) if number not in at_commits]
    for point in chance.sample(at_commits, 3) + chance.sample(at_moves, 3):
        sweep.try_point(point)
