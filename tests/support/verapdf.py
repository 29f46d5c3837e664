"""veraPDF, as `.ci/verapdf/install .venv/verapdf` builds it."""

import subprocess
import sys
from pathlib import Path

from lxml import etree

# Beside the tests' environment and not on PATH, where each PDF in every test would start Java.
VERAPDF = Path(sys.prefix, "verapdf/bin/verapdf")


def nonconforming(paths):
    """The clauses that each file breaks, for those that break any."""
    jobs = etree.fromstring(subprocess.run([VERAPDF, *paths], capture_output=True).stdout).findall(".//job")
    assert len(jobs) == len(paths)
    return {
        Path(job.findtext("item/name")).stem: [rule.findtext("description") for rule in job.iter("rule")]
        for job in jobs
        if job.find("validationReport[@isCompliant='true']") is None
    }
