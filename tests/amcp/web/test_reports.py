"""amcp run --report and --junit."""

import os

from lxml import etree, html

from tests.support.preservation_media import encoded, picture
from tests.support.web_server import HOSTILE


def test_reports_of_a_stored_and_a_failed_deposit(trial):
    bitmap = encoded(picture(), "BMP")
    trial.write("quay.bmp", bitmap)
    trial.write(os.fsdecode(f"{HOSTILE}\x01".encode() + b"\xff.bmp"), bitmap[:200])
    broken = trial.folder / "broken\x02"
    trial.write("a.txt", "x", under=broken)
    trial.write("metadata/checksum.md5", f"{'0' * 32}  a.txt\n", under=broken)
    files = ("--report", "out/report.html", "--junit", "out/junit.xml")
    assert (
        trial.amcp("run", trial.source, broken, "--set", "normalize_thumbnail_mode=yes", *files).returncode
        == 1
    )

    page = html.parse(trial.folder / "out/report.html").getroot()
    assert all(link.startswith(("#", "data:image/")) for link in page.xpath("//@src | //@href"))
    assert not page.xpath("//script | //form | //*[@onerror]")
    assert page.xpath("//img[@alt='Thumbnail of quay.bmp']")
    good, bad = (article.text_content() for article in page.xpath("//article"))
    assert all(words in good for words in ("Stored", HOSTILE, "Windows Bitmap", "Normalize for preservation"))
    assert all(words in bad for words in ("Failed", "the md5 of objects/a.txt", "exit code 1"))

    report = etree.parse(trial.folder / "out/junit.xml").getroot()
    good, bad = report
    assert (good.get("failures"), bad.get("name"), report.get("failures")) == ("0", "broken\\x02", "2")
    assert report.get("tests") == str(len(report.findall(".//testcase")))
    assert "truncated" in good.findtext("testcase[@name='Outcome']/system-out")
    assert bad.xpath("testcase[failure]/@name") == ["Verify the depositor's checksums", "Outcome"]
    assert all("a.txt" in message for message in bad.xpath(".//failure/@message"))


def test_a_waiting_deposit_is_skipped_and_an_unwritable_report_is_named(trial):
    trial.write("a.txt", "x")
    assert trial.run("--config", "default", "--junit", "junit.xml") == 3
    assert etree.parse(trial.folder / "junit.xml").xpath("//testcase[@name='Outcome']/skipped")
    done = trial.amcp("run", trial.source, "--config", "default", "--report", "junit.xml/report.html")
    assert (done.returncode, "junit.xml/report.html cannot be written" in done.stderr) == (1, True)


def test_a_routed_exit_code_is_no_failure_and_a_declined_step_says_so(trial):
    trial.write("a.txt", "x")
    trial.in_home("scripts/branch.py", "def run(task):\n    return 179\n")
    trial.use_workflow("""
        chains:
          main:
            links: [{id: branch, run: branch, exit_codes: {179: scanning}}]
          scanning:
            description: Scan
            links:
              - {id: scan, question: "Scan?", choose_variables: {never: {label: Never}, now: {label: Now}}}
    """)
    assert trial.run("--set", "scan=never", "--report", "report.html", "--junit", "junit.xml") == 0
    page = html.parse(trial.folder / "report.html").getroot()
    assert page.xpath("//summary[contains(., 'exit code 179')]/*[@role='img']/@aria-label") == ["completed"]
    assert page.xpath("//summary[span='Scan'][contains(., 'Never')]")
    assert not etree.parse(trial.folder / "junit.xml").xpath("//failure | //system-err")
