import json
import re

import pytest

from amcp.errors import UsageError
from amcp.script.settings import Clamav, Limits, Site
from amcp.settings import LocationSettings, NotifySettings, Settings, load_settings
from tests.support import ROOT


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, monkeypatch):
    text = 'workers = 1\nmax_units = 1\nchecksum = "SHA-1"\r\n[limits]\npath_depth = 1\nxml_depth = 1'
    (tmp_path / "amcp.toml").write_text(text, encoding="utf-16")
    for name in ("WORKERS", "MAX_UNITS", "LIMITS_PATH_DEPTH"):
        monkeypatch.setenv(f"AMCP_{name}", "2")
    settings = load_settings(tmp_path, workers="3", database=None)
    assert (settings.workers, settings.max_units, settings.checksum) == (3, 2, "sha1")
    assert settings.limits == Limits(path_depth=2, xml_depth=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# workers\nworker = 2", 'line 2: unknown key "worker" (did you mean "workers"?).'),
        (
            'checksum = "crc"',
            "line 1: \"checksum\" should be 'md5', 'sha1', 'sha256' or 'sha512', not 'crc'.",
        ),
        ("[limits]\n\npath_dept = 1", 'line 3: unknown key "limits.path_dept"'),
        ("[limits]\npath_depth = 0", '"limits.path_depth" must be above 0'),
        ('listen = "8000"', 'line 1: "8000" is not an address of the form HOST:PORT'),
        ('[locations.x]\npath = "x"', 'line 1: "locations.x.purpose" is missing'),
        ("checksum = sha256", "is not valid TOML"),
    ],
)
def test_a_bad_setting_is_named_with_its_place(tmp_path, text, expected):
    (tmp_path / "amcp.toml").write_text(text)
    with pytest.raises(UsageError) as caught:
        load_settings(tmp_path)
    assert str(caught.value).startswith(str(tmp_path / "amcp.toml")) and expected in str(caught.value)


def test_archivematica_s_files_in_the_home_fill_the_gaps(tmp_path):
    (tmp_path / "serverConfig.conf").write_text(
        "[MCPServer]\nwaitOnAutoApprove = 7\nbatch_size = 5\nrpc_threads = 4"
    )
    (tmp_path / "amcp.toml").write_text("batch_size = 6")
    settings = load_settings(tmp_path)
    assert (settings.wait_on_auto_approve, settings.batch_size) == (7, 6)
    [note] = settings.notes
    assert "line 4: rpc_threads has no meaning here" in note


def test_a_bad_variable_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("AMCP_CLAMAV_MAX_FILE_BYTES", "lots")
    with pytest.raises(UsageError, match=r"^AMCP_CLAMAV_MAX_FILE_BYTES: "):
        load_settings(tmp_path)


def test_scripts_get_the_settings_whole(tmp_path):
    (tmp_path / "amcp.toml").write_text('[locations.vault]\npurpose = "aip"\npath = "v"\ndefault = true')
    settings = load_settings(tmp_path)
    settings.home.create()
    site = settings.site()
    assert Site.from_json(tmp_path, json.loads(json.dumps(site.to_json()))) == site
    assert [place.path for place in site.locations if place.purpose == "aip" and place.default] == [
        tmp_path / "v"
    ]


def test_every_setting_is_documented():
    page = (ROOT / "docs/settings.md").read_text()
    names = {*Settings.model_fields, *NotifySettings.model_fields, *LocationSettings.model_fields}
    assert {*names, *Limits._fields, *Clamav._fields} - set(re.findall(r"\w+", page)) == {
        "home_path",
        "notes",
    }
