"""With the setting processing_xml_file, that file is the transfer's configuration however it arrives."""

import json
import shutil

import bagit
import pytest

ANSWERS = (
    "<processingMCP><preconfiguredChoices><preconfiguredChoice><appliesTo>compression_algo</appliesTo>"
    "<goToChain>tar-gzip</goToChain></preconfiguredChoice></preconfiguredChoices></processingMCP>"
)


@pytest.mark.parametrize("form", ["folder", "many loose files", "zip", "zip with a wrapper", "bag"])
def test_it_answers_and_is_not_an_original(trial, form):
    trial.in_home("amcp.toml", 'processing_xml_file = "answers.xml"')
    names = [f"{number}.txt" for number in range(600 if form == "many loose files" else 1)]
    for name in [*names, "processingMCP.xml"]:
        trial.write(name, name)
    trial.write("answers.xml", ANSWERS)
    if form == "bag":
        bagit.make_bag(str(trial.source))
    elif form.startswith("zip"):
        inside = (trial.source, ".") if form == "zip" else (trial.folder, trial.source.name)
        trial.source = trial.folder / shutil.make_archive(trial.folder / "box", "zip", *inside)
    checked = json.loads(trial.amcp("check", trial.source, "--json").stdout)
    assert (checked["files"], checked["errors"]) == (len(names) + 1, [])
    aip = trial.stored()
    assert aip.path.name.endswith(".tar.gz")
    assert sorted(item.path.name for item in aip.used_as("original")) == sorted([*names, "processingMCP.xml"])
    assert (aip.root / "data/logs/answers.xml").read_text() == ANSWERS


def test_check_gives_the_line_of_its_mistake(trial):
    trial.in_home("amcp.toml", 'processing_xml_file = "answers.xml"')
    trial.write("a.txt", "a")
    trial.write("answers.xml", "<processingMCP>\n<preconfiguredChoice/></processingMCP>")
    assert json.loads(trial.amcp("check", trial.source, "--json").stdout)["problems"] == [
        {
            "severity": "error",
            "file": "answers.xml",
            "line": 2,
            "cause": "a choice needs appliesTo and goToChain",
        }
    ]
