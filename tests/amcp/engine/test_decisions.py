"""Questions, the answers given in advance, and which answer wins."""

import os
import pty
import time
from pathlib import Path

import pytest

from tests.support import eventually

COMPRESSION = "01d64f58-8295-4b7b-9cab-8f1b153a504f"
GZIP, BZIP2 = "9ce711ab-96d1-45dd-8708-de69698c1424", "f61b00a1-ef2e-4dc4-9391-111c6f42b9a7"
TWO_QUESTIONS = """
    chains:
      main:
        links:
          - {id: first, question: "Which first?", choose_variables: [a, b, c]}
          - {id: second, question: "Which second?", choose_variables: [a, b, c]}
          - {id: show, run: echo_v0.0, arguments: "%first% %second%", stdout_file: out.txt}
"""


def configuration(*choices):
    entry = "<preconfiguredChoice><appliesTo>{}</appliesTo><goToChain>{}</goToChain>{}</preconfiguredChoice>"
    body = "\n".join(entry.format(*choice, "") for choice in choices)
    return f"<processingMCP><preconfiguredChoices>\n{body}\n</preconfiguredChoices></processingMCP>"


def answers(unit):
    return Path(unit["path"], "out.txt").read_text().split()


def name_a_configuration(trial, name, *choices):
    trial.in_home(
        f"sharedMicroServiceTasksConfigs/processingMCPConfigs/{name}ProcessingMCP.xml",
        configuration(*choices),
    )


def test_a_waiting_unit_is_answered_later_and_remembers_its_workflow(trial_on_both):
    trial = trial_on_both
    trial.write("a")
    trial.use_workflow(TWO_QUESTIONS)
    assert trial.run() == 3
    assert [trial.unit["decision"][key] for key in ("id", "question", "options")] == [
        *("first", "Which first?", ["a", "b", "c"])
    ]
    trial.use_workflow("chains: {other: {links: [{id: x, run: test_v0.0}]}}")
    wrong = trial.amcp("decide", "deposit", "z")
    assert (wrong.returncode, "a, b, c" in wrong.stderr) == (2, True)
    assert trial.amcp("decide", "deposit", "B").returncode == 0
    assert trial.amcp("decide", "deposit", "a").returncode == 1
    assert trial.amcp("run", "--until-idle").returncode == 3
    assert trial.amcp("run", "--until-idle").returncode == 0  # it moved nothing, so nothing counts
    assert trial.amcp("decide", trial.unit["uuid"][:8], "c").returncode == 0
    assert answers(trial.resume()) == ["b", "c"]


def test_the_same_source_again_goes_on_with_more_answers(trial):
    trial.write("a")
    trial.use_workflow(TWO_QUESTIONS)
    assert trial.run("--set", "first=b") == 3
    uuid = trial.unit["uuid"]
    assert trial.run("--set", "second=c") == 0
    assert (trial.unit["uuid"], answers(trial.unit)) == (uuid, ["b", "c"])


def test_a_flag_beats_the_transfer_which_beats_the_named_configuration(trial):
    trial.use_workflow(TWO_QUESTIONS)
    name_a_configuration(trial, "ours", ("first", "c"), ("second", "c"))
    trial.write("processingMCP.xml", configuration(("first", "b")))
    assert (trial.run("--config", "ours"), answers(trial.unit)) == (0, ["b", "c"])
    assert (trial.run("--config", "ours", "--set", "first=a"), answers(trial.unit)) == (0, ["a", "c"])
    trial.write("other.yaml", "second: a\n", under=trial.folder)
    assert (trial.run("--config", "other.yaml"), answers(trial.unit)) == (0, ["b", "a"])


def test_a_watched_transfer_s_own_file_replaces_the_named_one(trial):
    drop = trial.home / "watchedDirectories/activeTransfers/standardTransfer"
    trial.write("deposit/a.txt", "a\n", under=drop)
    trial.write("deposit/processingMCP.xml", "<processingMCP/>", under=drop)
    assert trial.amcp("run", "--until-idle", "--config", "automated").returncode == 3
    assert trial.units()[0]["decision"]["id"] == "approve_transfer"


def test_an_old_file_works_and_what_cannot_be_done_is_said(trial):
    trial.write("a.txt", "a\n")
    choices = [
        ("Select compression algorithm", "lzma"),
        (COMPRESSION, BZIP2),
        (COMPRESSION.upper(), f" {GZIP} "),
        ("f09847c2-ee51-429a-9478-a860477f6b8d", "bed4eeb1-d654-4d97-b98d-40eb51d3d4bb"),
        ("accea2bf-ba74-4a3a-bb97-614775c74459", "e0a39199-c62a-4a2f-98de-e9d1116460a8"),
        ("92879a29-45bf-4f0b-ac43-e64474f0f2f9", "2748bedb-12aa-4b10-a556-66e7205580a4"),
        ("a2ba5278-459a-4638-92d9-38eb1588717d", "8f9dceb5-b978-43e0-a364-8b317a3ac43b"),
        ("b320ce81-9982-408a-9502-097d0daa48fa", "/api/v2/location/elsewhere/"),
        ("no-such-link", "yes"),
    ]
    trial.write("processingMCP.xml", configuration(*choices))
    assert trial.stored("--set", "virus_scanning=no").path.name.endswith(".tar.gz")
    assert trial.warned("binding PIDs") and trial.warned("no-such-link") and trial.warned("elsewhere")
    assert len(trial.unit["warnings"]) == 3


def test_a_mistyped_location_is_not_made_good_by_the_default(trial):
    trial.write("a.txt", "a\n")
    assert trial.run("--set", "store_aip_location=valut") == 3
    assert trial.warned("valut", "aips")


def test_the_stock_file_of_1_6_asks_for_nothing_that_is_missing(trial, shared):
    trial.write("a.txt", "a\n")
    trial.write("processingMCP.xml", (shared / "corpus/processingMCP-1.6.xml").read_bytes())
    assert trial.stored("--set", "virus_scanning=no").path.suffix == ".7z"
    assert trial.unit["warnings"] == []


def test_a_malformed_file_fails_the_unit_and_can_be_mended(trial):
    trial.write("a.txt", "a\n")
    trial.write("processingMCP.xml", "<processingMCP>\n<a>\n</processingMCP>")
    trial.refused("processingMCP.xml, line 3")
    Path(trial.unit["path"], "processingMCP.xml").write_text(configuration((COMPRESSION, GZIP)))
    trial.amcp("retry", "deposit")
    assert trial.checked(trial.resume()).path.name.endswith(".tar.gz")


def test_a_delayed_answer_waits_and_a_person_may_go_first(trial):
    trial.use_workflow(TWO_QUESTIONS)
    soon, late = (f'<delay unitCtime="yes">{seconds}</delay>' for seconds in ("0.8", "2419200.0"))
    trial.write("processingMCP.xml", configuration(("first", "b", soon), ("second", "b", late)))
    began = time.time()
    assert trial.run() == 3
    assert time.time() - began >= 0.8
    assert trial.unit["decision"]["id"] == "second" and trial.unit["decision"]["due"]
    trial.amcp("decide", "deposit", "c")
    assert answers(trial.resume()) == ["b", "c"]


def test_wait_on_auto_approve_holds_back_every_preset(trial):
    trial.write("a")
    trial.use_workflow(TWO_QUESTIONS)
    trial.environment["AMCP_WAIT_ON_AUTO_APPROVE"] = "600"
    assert trial.run("--set", "first=a") == 3
    assert trial.unit["decision"]["due"]


@pytest.mark.parametrize("decision", ["approve_transfer", "store_aip"])
def test_a_rejected_deposit_is_kept_whole(trial, decision):
    trial.write("a.txt", "only copy\n")
    assert (trial.run("--set", f"{decision}=reject"), trial.unit["status"]) == (1, "rejected")
    assert [path.read_text() for path in (trial.home / "rejected").rglob("a.txt")] == ["only copy\n"]


def test_a_preset_redo_is_followed_once_and_then_a_person_is_asked(trial):
    from PIL import Image

    Image.new("L", (4, 4)).save(trial.source / "a.bmp")
    assert trial.run("--set", "normalize_transfer=redo") == 3
    assert trial.unit["decision"]["id"] == "normalize_transfer"


def test_a_terminal_shows_progress_and_asks_in_place(trial):
    trial.write("a")
    trial.use_workflow(TWO_QUESTIONS)
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    screen = bytearray()

    def shows(text):
        try:
            screen.extend(os.read(ours, 65536))
        except BlockingIOError:
            return text.encode() in screen

    with trial.started("run", trial.source, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        for question, answer in (("Which first?", b"b\n"), ("Which second?", b"nonsense\n\n")):
            eventually(lambda text=question: shows(text))
            os.write(ours, answer)
        eventually(lambda: shows("completed"))
        assert process.wait(30) == 0
    assert answers(trial.units()[0]) == ["b", "a"]
