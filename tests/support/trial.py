"""A source under construction and a home of its own, driven through the real command."""

import json
import os
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

from tests.support.aip import Aip

AMCP = [sys.executable, "-P", "-m", "amcp"]


class Trial:
    def __init__(self, folder, database=""):
        self.folder = folder
        self.home = folder / "home"
        self.source = folder / "deposit"
        self.source.mkdir()
        self.unit = {}
        """What the last `run` said of its deposit."""
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("AMCP_")}
        self.environment |= {
            "AMCP_HOME": str(self.home),
            "AMCP_DATABASE": database,
            "AMCP_SETTLE_SECONDS": "0.2",
            # Whatever ClamAV this machine has, a test gets no scanner unless it sets one up.
            "AMCP_CLAMAV_DATABASE": str(folder / "no-signatures"),
        }

    def write(self, name, content="", *, under=None):
        """A file in the source, or under another folder."""
        path = (under or self.source) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def in_home(self, name, text, *, executable=False):
        """A file in the home, such as amcp.toml or scripts/NAME.py. The text may be indented."""
        path = self.write(name, textwrap.dedent(text).lstrip("\n"), under=self.home)
        if executable:
            path.chmod(0o755)
        return path

    def use_workflow(self, text):
        self.environment["AMCP_WORKFLOW"] = str(self.in_home("workflow.yaml", text))

    @contextmanager
    def started(self, *arguments, command=AMCP, **options):
        """The command in the background, its output in `self.output`. It is killed on leaving."""
        with (self.folder / "output.txt").open("ab") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            process = subprocess.Popen(
                [*command, *map(str, arguments)], env=self.environment, cwd=self.folder, **streams | options
            )
        with process:
            try:
                yield process
            finally:
                process.kill()

    @property
    def output(self):
        return (self.folder / "output.txt").read_text(errors="replace")

    def amcp(self, *arguments, **options):
        """Run a command to its end. No input may ever give a traceback."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "errors": "replace"}
        with self.started(*arguments, **pipes | options) as process:
            stdout, stderr = process.communicate(timeout=180)
        assert "Traceback (most recent call last)" not in stderr, stderr
        return subprocess.CompletedProcess(arguments, process.returncode, stdout, stderr)

    def run(self, *flags, **options):
        """Process the source, and return the exit code."""
        done = self.amcp("run", self.source, "--json", *flags, **options)
        assert done.stdout.count("\n") == 1, done.stdout + done.stderr
        self.unit = json.loads(done.stdout)
        return done.returncode

    def resume(self):
        """Run until nothing can move, and return the one deposit that there is."""
        self.amcp("run", "--until-idle")
        [self.unit] = self.units()
        return self.unit

    def units(self):
        return [json.loads(line) for line in self.amcp("status", "--json").stdout.splitlines()]

    def jobs(self, unit=None):
        return json.loads(self.amcp("status", (unit or self.unit)["uuid"], "--json").stdout)["jobs"]

    def stored(self, *flags):
        """Process the source, and return its AIP, checked."""
        assert (self.run(*flags), self.unit["status"]) == (0, "stored"), self.unit
        return self.checked(self.unit)

    def checked(self, unit):
        assert unit["aip"], unit
        return Aip(Path(unit["aip"]), self.folder).check(self.source)

    def refused(self, *words, flags=()):
        """Process the source, which must fail with these words in its error."""
        assert (self.run(*flags), self.unit["status"], self.unit["aip"]) == (1, "failed", None), self.unit
        assert self.unit["error"]
        assert [word for word in words if word not in self.unit["error"]] == [], self.unit["error"]

    def warned(self, *words):
        """Whether one warning has all these words."""
        return any(all(word in warning for word in words) for warning in self.unit["warnings"])
