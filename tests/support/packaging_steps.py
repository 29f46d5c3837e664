"""A site's own steps, for the tests of what packaging does with their files."""

import json


def add_steps(trial, **commands):
    """Run each shell command in the unit's directory. Its keyword is like `before_bag_aip`."""
    insertions = []
    for place, command in commands.items():
        side, _, link = place.partition("_")
        trial.in_home(f"scripts/{place}", f'#!/bin/sh -e\ncd "$1"\n{command}\n', executable=True)
        step = {"id": place, "run": place, "arguments": "%SIPDirectory%"}
        insertions.append({side: link.replace("_", "-"), "links": [step]})
    trial.use_workflow(json.dumps({"extends": "stock", "insert": insertions}))


def log(aip, name):
    return (aip.root / "data/logs" / name).read_text()
