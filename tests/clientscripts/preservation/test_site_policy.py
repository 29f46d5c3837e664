"""A site's own commands, `amcp policy` and `amcp doctor`."""

import json

import pytest

from tests.support.preservation_media import encoded, picture

AWKWARD = "a b'c\"d $(touch ran) `touch ran`;%SIPUUID% *.txt"

SCRIPTS = {
    "command": 'cp "%inputFile%" %outputLocation%',
    "bashScript": "cat %inputFile% > '%outputDirectory%%fileName%%postfix%.out'",
    "pythonScript": (
        "import shutil, sys\n"
        "options = dict(word.split('=', 1) for word in sys.argv[1:])\n"
        "assert options['--sipuuid'] in options['--sip-directory'] and options['--file-uuid']\n"
        "shutil.copy(options['--file-full-name'], options['--output-file-path'] + '.out')\n"
    ),
    "as_is": (
        "#!/bin/sh\nfor word; do case $word in\n"
        "--input-file=*) from=${word#*=};; --output-location=*) to=${word#*=};; esac; done\n"
        'cp "$from" "$to"\n'
    ),
}
BESIDE = "%outputDirectory%%prefix%%fileName%%postfix%.out"


def lines(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_all_four_script_types_take_any_name_as_data(trial):
    trial.environment["AMCP_KEEP_NAMES"] = "true"
    formats = dict(
        zip(
            SCRIPTS,
            [("txt", "x-fmt/111"), ("csv", "x-fmt/18"), ("md", "fmt/1149"), ("json", "fmt/817")],
            strict=True,
        )
    )
    policy = {
        "commands": {
            type: {
                "type": type,
                "script": script,
                "output_location": BESIDE,
                "verification": "not-empty",
                "event_detail": "say",
            }
            for type, script in SCRIPTS.items()
        }
        | {"not-empty": {"script": 'test -s "%outputLocation%"'}, "say": {"script": 'echo program=\\"cp\\"'}},
        "rules": {
            type: {"purpose": "preservation", "formats": [id], "command": type}
            for type, (_, id) in formats.items()
        },
    }
    trial.in_home("policy/site.yaml", json.dumps(policy))
    for type, (extension, _) in formats.items():
        trial.write(f"{AWKWARD}.{extension}", type)
    package = trial.stored()
    copies = package.used_as("preservation")
    assert sorted(item.path.read_text() for item in copies) == sorted(SCRIPTS), trial.unit["warnings"]
    assert all(item.path.name.startswith(AWKWARD) for item in copies)
    details = [e[2] for e in package.original(f"{AWKWARD}.txt").events if e[0] == "normalization"]
    assert details == ['program="cp"; rule="command"']


def test_own_commands_for_every_other_purpose_and_their_failures(trial):
    trial.in_home(
        "policy/site.yaml",
        """
        formats:
          local/tide: {name: Tide log, version: "1.10"}
        identification:
          cascade: [first-word, siegfried]
          rules:
            first-word: {TIDE: local/tide}
        commands:
          first-word: {type: bashScript, script: 'head -c 4 "$1"', tool: head, version: "9"}
          split: {type: bashScript, script: 'cd "$2"; mkdir d; echo member > d/m.txt; ln -s m.txt d/l'}
          measure: {type: bashScript, script: 'echo "<bytes>$(wc -c < %fileFullName%)</bytes>"'}
          garble: {script: "echo <open>"}
          judge:
            type: pythonScript
            script: "print({'eventOutcomeInformation': 'partial pass', 'eventOutcomeDetailNote': 'odd'})"
          half:
            type: bashScript
            script: echo partial > %outputLocation%; echo out of ink >&2; exit 3
            output_location: "%fileDirectory%/%fileName%%postfix%.half"
          read:
            script: cp %inputFile% %outputLocation%
            output_location: "%SIPObjectsDirectory%metadata/OCRfiles/%fileName%-%fileUUID%.txt"
        rules:
          split: {purpose: extract, formats: local/tide, command: split}
          measure: {purpose: characterization, formats: local/tide, command: measure}
          garble: {purpose: characterization, formats: local/tide, command: garble}
          judge: {purpose: validation, formats: local/tide, command: judge}
          half: {purpose: preservation, formats: local/tide, command: half}
          read: {purpose: transcription, formats: local/tide, command: read}
        """,
    )
    trial.write("log.dat", "TIDE 3.2")
    package = trial.stored("--set", "transcribe_file=yes")
    log = package.original("log.dat")
    assert (log.puid, log.amd.xpath(".//bytes/text()")) == ("local/tide", ["8"])
    assert ("validation", "partial pass", 'program="judge"', "odd") in log.events
    assert package.original("log.dat/d/m.txt").puid == "x-fmt/111"
    assert [item.path.read_text() for item in package.used_as("text/ocr")] == ["TIDE 3.2"]
    assert trial.warned("garble", "not well-formed XML")
    assert trial.warned("log.dat got no preservation copy", "code 3", "out of ink")
    assert list(package.root.rglob("*.half")) == []


def test_a_broken_policy_fails_the_unit_with_file_and_line(trial):
    trial.in_home("policy/site.yaml", "rules:\n  preserve-video: {enabeld: true}\n")
    trial.write("a.txt", "a")
    trial.refused("site.yaml, line 2", "enabeld")
    assert (trial.amcp("policy").returncode, trial.amcp("doctor").returncode) == (2, 1)


def fixture(*records):
    return [
        {"model": f"fpr.{model}", "pk": pk, "fields": fields} for pk, (model, fields) in enumerate(records)
    ]


def test_imported_registry_is_applied(trial):
    command = {"tool": "t", "script_type": "command", "enabled": True}
    dump = fixture(
        ("format", {"uuid": "f", "description": "Plain Text"}),
        ("formatversion", {"uuid": "text", "format": "f", "pronom_id": "x-fmt/111"}),
        ("formatversion", {"uuid": "bmp", "format": "f", "pronom_id": "fmt/116"}),
        ("fptool", {"uuid": "t", "description": "coreutils", "version": "8.10"}),
        ("fpcommand", command | {"uuid": "c1", "description": "Shout", "script_type": "bashScript",
            "command": 'tr a-z A-Z < "%fileFullName%" \\\r\n > "%outputLocation%"\r\n',
            "output_location": BESIDE, "verification_command": "c2"}),
        ("fpcommand", command | {"uuid": "c2", "command": 'test -f "%outputLocation%"'}),
        ("fprule", {"uuid": "r1", "purpose": "preservation", "format": "text", "command": "c1"}),
        ("fprule", {"uuid": "r2", "purpose": "preservation", "format": "bmp", "enabled": False}),
        ("fprule", {"uuid": "r3", "purpose": "access", "format": "bmp", "command": "lost"}),
        ("idtool", {"uuid": "sf", "description": "Siegfried"}),
        ("idcommand", {"uuid": "i", "tool": "sf", "config": "PUID", "enabled": True}),
    )  # fmt: skip
    path = trial.write("fpr.json", json.dumps(dump), under=trial.folder)
    done = trial.amcp("policy", "import", path)
    assert "Imported 1 rule and 2 commands" in done.stdout
    assert "r3 was left out" in done.stdout
    assert "--replace" in trial.amcp("policy", "import", path).stderr
    trial.write("a.txt", "quiet")
    trial.write("b.bmp", encoded(picture(), "BMP"))
    package = trial.stored()
    assert [item.path.read_text() for item in package.used_as("preservation")] == ["QUIET"]
    assert any(
        'program="coreutils"; version="8.10"' in event[2] for event in package.original("a.txt").events
    )


@pytest.mark.parametrize(
    ("content", "cause"), [("[{", "line 1"), ('{"a": 1}', "Django fixture"), ("[]", "no FPR rule")]
)
def test_a_dump_that_cannot_be_imported_changes_nothing(trial, content, cause):
    done = trial.amcp("policy", "import", trial.write("fpr.json", content))
    assert (done.returncode, "fpr.json" in done.stderr, cause in done.stderr) == (2, True, True)
    assert list(trial.home.glob("policy/*")) == []


def test_policy_shows_its_rules_and_what_they_would_do_to_a_file(trial_on_both):
    trial = trial_on_both
    trial.in_home(
        "policy/site.yaml", "rules: {spare: {purpose: preservation, formats: fmt/116, command: none}}"
    )
    path = trial.write("plate.bmp", encoded(picture(), "BMP"))
    [explained] = lines(trial.amcp("policy", "explain", path, "--json"))
    applied = {rule["purpose"]: rule["rule"] for rule in explained["rules"]}
    assert (explained["format"]["id"], applied["access"]) == ("fmt/116", "access-images")
    assert "preservation" not in applied
    assert "JPEG of quality 60" in trial.amcp("policy", "explain", path).stdout
    trial.stored()
    shown = trial.amcp("policy", "--purpose", "validation").stdout.splitlines()
    assert shown[1].split() == ["validation", "well-formed-images", "images", "decode-image", "1", "0", "on"]


def test_doctor_says_what_is_missing_and_how_to_get_it(trial):
    trial.environment["PATH"] = str(trial.folder)
    findings = {finding["name"]: finding for finding in lines(trial.amcp("doctor", "--json"))}
    assert findings["pillow"]["usable"] and findings["pillow"]["version"]
    assert not any(finding["usable"] for finding in findings.values() if finding["kind"] == "tool")
    assert "Tesseract: not installed. To mend: apt install tesseract-ocr" in trial.amcp("doctor").stdout
