"""What `amcp verify` prints: each copy as it stands, and its earlier checks and repairs."""

import json
from collections import Counter
from collections.abc import AsyncIterator
from pathlib import Path

import click

from amcp.cli.tables import local_time, print_table
from amcp.db import fixity_checks, repairs
from amcp.db.packages import PackageRow, PackageStatus
from amcp.db.repairs import Repair
from amcp.db.reports import iso_time
from amcp.errors import UsageError
from amcp.holdings.catalogue import Catalogue
from amcp.script import counted, printable
from amcp.stores.fixity import Fixity

_FINDINGS_SHOWN = 200
_COLOURS = {
    "intact": "green",
    "mended": "green",
    "FAILED": "red",
    "unreachable": "red",
    "not checked": "yellow",
}


def _verdict(found: Fixity, repair: Repair | None) -> str:
    if found.unreachable:
        return "unreachable"
    return {True: "mended" if repair else "intact", False: "FAILED", None: "not checked"}[found.intact]


def _sentences_about(repair: Repair) -> list[str]:
    if repair.finished_at is None:
        return ["A repair was begun, and did not finish."]
    return [
        *(printable(f"Mended {name}.") for name in repair.mended),
        *(printable(f"Took out {name}.") for name in repair.removed),
    ]


def _as_json(catalogue: Catalogue, repair: Repair) -> dict[str, object]:
    return {
        "by": repair.begun_by,
        "begun_at": iso_time(repair.begun_at),
        "finished_at": repair.finished_at and iso_time(repair.finished_at),
        "mended": repair.mended,
        "removed": repair.removed,
        "set_aside": catalogue.settings.home.absolute(repair.set_aside),
    }


class Report:
    def __init__(self, catalogue: Catalogue, *, as_json: bool) -> None:
        self._catalogue, self._as_json = catalogue, as_json
        self._counts: Counter[str] = Counter()

    def add(self, target: PackageRow | Path, found: Fixity, repair: Repair | None = None) -> None:
        about: dict[str, object] = (
            {"uuid": None, "name": printable(target.name), "path": str(target)}
            if isinstance(target, Path)
            else self._catalogue.describe(target)
        )
        verdict = _verdict(found, repair)
        self._counts[verdict] += 1
        if self._as_json:
            details = {
                "intact": found.intact,
                "changed": [file.path for file in found.changed],
                "missing": found.missing,
                "extra": found.extra,
                "problems": found.problems,
                "unreachable": found.unreachable,
                "repair": repair and _as_json(self._catalogue, repair),
            }
            click.echo(json.dumps(about | details))
            return
        is_earlier = isinstance(target, PackageRow) and target.status == PackageStatus.SUPERSEDED
        version = f" (version {about['version']})" if is_earlier else ""
        click.echo(f"{click.style(verdict, fg=_COLOURS[verdict])}  {printable(str(about['path']))}{version}")
        lines = (_sentences_about(repair) if repair else []) + found.findings
        for line in lines[:_FINDINGS_SHOWN]:
            click.echo(f"  {line}")
        if len(lines) > _FINDINGS_SHOWN:
            click.echo(f"  And {len(lines) - _FINDINGS_SHOWN:,} more, which --json lists.")
        if repair and (aside := self._catalogue.settings.home.path / repair.set_aside).exists():
            click.echo(printable(f"  What was there before is kept in {aside}."))

    def finish(self, advice: str = "") -> bool:
        """Print the sum, with `advice` if something failed. Returns whether nothing is wrong."""
        counts = self._counts
        checked = counts["intact"] + counts["mended"] + counts["FAILED"]
        parts = [f"{counts['mended']:,} mended"] * bool(counts["mended"])
        parts.append(f"{counts['FAILED']:,} failed" if counts["FAILED"] else "all intact")
        sentences = [f"{counted(checked, 'package')} checked: {', '.join(parts)}."] * bool(checked)
        if counts["unreachable"]:
            sentences.append(f"{counted(counts['unreachable'], 'package')} unreachable, and so not checked.")
        if advice and counts["FAILED"]:
            sentences.append(advice)
        click.echo(" ".join(sentences) or "There was nothing to check.", err=self._as_json)
        return not counts["FAILED"] and not counts["unreachable"]


async def show_history(
    catalogue: Catalogue, targets: AsyncIterator[PackageRow | Path], *, as_json: bool
) -> None:
    """In JSON a repair goes with the check that followed it, or the last one if none has."""
    rows = []
    async for package in targets:
        if isinstance(package, Path):
            raise UsageError(f"{printable(str(package))} is not in the catalogue, so it has no history.")
        checks = await fixity_checks.history(catalogue.database, package.id)
        pending = await repairs.history(catalogue.database, package.id)
        if not as_json:
            events = [
                (check.time, "intact" if check.intact else "FAILED", check.findings) for check in checks
            ]
            events += [
                (each.begun_at, f"repair by {each.begun_by}", _sentences_about(each)) for each in pending
            ]
            which = [package.uuid[:8], str(package.version), package.name[:40]]
            rows += [
                [local_time(time), *which, what, " ".join(said[:3])] for time, what, said in sorted(events)
            ]
            continue
        for check in checks:
            before = [each for each in pending if each.begun_at <= check.time or check is checks[-1]]
            pending = pending[len(before) :]
            result = {"verified_at": iso_time(check.time), "intact": check.intact, "findings": check.findings}
            repaired = {"repairs": [_as_json(catalogue, each) for each in before]}
            click.echo(json.dumps(catalogue.describe(package) | result | repaired))
    if rows:
        print_table(["Checked", "UUID", "Version", "Name", "Result", "Findings"], rows)
    elif not as_json:
        click.echo("There have been no checks yet.")
