"""Identification, characterization and validation."""

import shutil

from tests.support import needs_tool
from tests.support.aip import NS
from tests.support.preservation_media import encoded, noise, pdf, picture, video, wave_file, zipped


def events(item, wanted):
    return [event[1:] for event in item.events if event[0] == wanted]


def found(item, name):
    path = f".//premis:objectCharacteristicsExtension//*[local-name() = '{name}']/text()"
    return item.amd.xpath(path, namespaces=NS)


def test_cascade_says_what_each_answer_rests_on(trial):
    trial.write("picture.txt", encoded(picture(), "PNG"))
    trial.write("noise.BMP", noise(99))
    trial.write("noise", noise(99))
    package = trial.stored()
    [(outcome, detail, note)] = events(package.original("picture.txt"), "format identification")
    assert (outcome, note, "Siegfried" in detail, "basis" in detail) == ("Positive", "fmt/11", True, False)
    [(_, detail, note)] = events(package.original("noise.BMP"), "format identification")
    assert (note, 'basis="extension only"' in detail) == ("generic/bmp", True)
    [(outcome, _, note)] = events(package.original("noise"), "format identification")
    assert (outcome, note) == ("Not identified", "No Matching Format")


def test_the_tool_can_be_chosen_and_packages_left_packed(trial):
    trial.write("box.zip", zipped({"a.txt": "a\n"}))
    trial.write("picture.txt", encoded(picture(), "PNG"))
    package = trial.stored(
        "--set", "select_format_id_tool_transfer=extension", "--set", "extract_packages=no"
    )
    assert [item.puid for item in package.used_as("original")] == ["x-fmt/263", "x-fmt/111"]


def test_a_chosen_tool_that_is_missing_gives_a_warning_and_no_event(trial):
    trial.environment["PATH"] = str(trial.folder)
    trial.write("a.txt", "a")
    package = trial.stored("--set", "select_format_id_tool_transfer=fido")
    assert package.original("a.txt").count("format identification") == 0
    assert trial.warned("a.txt", "fido is not installed")


def test_with_no_system_tool_the_libraries_describe_and_check(trial):
    trial.environment["PATH"] = str(trial.folder)
    trial.write("a.png", encoded(picture(), "PNG"))
    trial.write("a.wav", wave_file(noise(4000), rate=8000))
    trial.write("a.avi", video())
    trial.write("a.pdf", pdf())
    trial.write("b.pdf", pdf(3))
    trial.write("torn.xml", '<?xml version="1.0"?>\n<a><b></a>')
    trial.write("a.txt", "text")
    package = trial.stored()
    assert found(package.original("a.png"), "width") == ["37"]
    assert found(package.original("a.wav"), "SamplingRate") == ["8000"]
    assert found(package.original("a.avi"), "Height") == ["48"]
    assert found(package.original("a.pdf"), "title") == ["Tides <&> times"]
    for name in ("a.png", "a.wav", "a.avi", "a.pdf"):
        [(outcome, detail, _)] = events(package.original(name), "validation")
        assert (outcome, 'check="well-formedness"' in detail) == ("pass", True)
    assert events(package.original("torn.xml"), "validation")[0][0] == "fail"
    assert trial.warned("torn.xml", "line 2")
    assert sum("gs is not installed" in warning for warning in trial.unit["warnings"]) == 1
    tasks = {job["link"]: job["tasks"] for job in trial.jobs()}
    assert (tasks["characterize-originals"], tasks["validate-originals"]) == (5, 6)


@needs_tool("exiftool")
def test_exiftool_describes_each_file_of_a_batch(trial):
    for number in range(3):
        exif = picture().getexif()
        exif[315] = f"Artist <{number}>"
        trial.write(f"{number}.jpg", encoded(picture(), "JPEG", exif=exif))
    package = trial.stored()
    for number in range(3):
        assert found(package.original(f"{number}.jpg"), "Artist") == [f"Artist <{number}>"]


@needs_tool("mediaconch")
def test_mediaconch_validates_and_checks_a_policy(trial):
    trial.in_home(
        "sharedMicroServiceTasksConfigs/policies/house.xml",
        """
        <policy type="and" name="House style">
          <rule name="Is FFV1" value="Format" tracktype="Video" occurrence="*" operator="=">FFV1</rule>
        </policy>
        """,
    )
    trial.in_home(
        "policy/video.yaml",
        """
        rules:
          preserve-video: {enabled: true}
          house: {purpose: policy_check, formats: [matroska], command: mediaconch-policy, argument: house.xml}
        """,
    )
    trial.write("film.mkv", video("matroska"))
    checks = ("policy_checks_originals=yes", "policy_checks_preservation_derivatives=yes")
    package = trial.stored("--set", checks[0], "--set", checks[1])
    [copy] = package.used_as("preservation")
    assert [event[0] for event in events(package.original("film.mkv"), "validation")] == [
        "pass",
        "pass",
        "fail",
    ]
    assert [event[0] for event in events(copy, "validation")] == ["pass"] * 4
    assert trial.warned("film.mkv", "Is FFV1")
    assert "house.xml" in [item.path.name for item in package.used_as("submissionDocumentation")]
    assert len(list(package.root.glob("data/logs/**/policyChecks/house/*.xml"))) == 2
    assert (package.root / f"data/logs/implementationChecks/{copy.path.name}.xml").is_file()


def test_a_decoder_that_crashes_or_hangs_costs_one_task(trial):
    trial.write(
        "brittle.py",
        "import os, time\n"
        "def describe(request):\n"
        "    if 'crash' in request.path.name: os.abort()\n"
        "    if 'hang' in request.path.name: time.sleep(600)\n"
        "    return '<seen>yes</seen>'\n",
        under=trial.folder / "modules",
    )
    trial.environment["PYTHONPATH"] = str(trial.folder / "modules")
    trial.use_workflow(
        """
        extends: stock
        replace:
          id: characterize-originals
          for_each_file: characterizeFile_v0.0
          filter: {use: original}
          time_limit: 2
        """
    )
    trial.in_home(
        "policy/site.yaml",
        """
        commands: {brittle: {type: builtin, script: "brittle:describe"}}
        rules: {brittle: {purpose: characterization, formats: [x-fmt/111], command: brittle}}
        """,
    )
    for name in ("crash", "hang", "sound"):
        trial.write(f"{name}.txt", name)
    package = trial.stored()
    assert found(package.original("sound.txt"), "seen") == ["yes"]
    assert trial.warned("crash.txt")
    assert trial.warned("hang.txt")


def test_built_in_checks_agree_with_the_jhove_samples(trial, corpus):
    shutil.copytree(corpus / "JHOVEModulesValidation", trial.source, dirs_exist_ok=True)
    package = trial.stored("--set", "normalize=none")
    samples = [item for item in package.used_as("original") if item.path.stem in ("pass", "fail")]
    assert len(samples) == 16
    for item in samples:
        assert events(item, "validation")[0][0] == item.path.stem, item.path
