"""amcp search"""

import json
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, json_option, with_instance
from amcp.cli.tables import print_table
from amcp.db.search import Hit
from amcp.holdings import search
from amcp.holdings.catalogue import Catalogue
from amcp.operations.instance import Instance
from amcp.script.text import counted

_TYPES = {None: "", "aips": "AIP", "backlog": "transfer"}
_MOST = 1 << 31


@click.command("search")
@click.argument("words", nargs=-1, required=True)
@click.option("--in", "place", type=click.Choice(["aips", "backlog"]), help="Search only there.")
@click.option("--package", metavar="PACKAGE", help="Search only this AIP or transfer.")
@click.option(
    "--limit", type=click.IntRange(1, _MOST), default=100, metavar="N", help="Show N. [default: 100]"
)
@click.option("--offset", type=click.IntRange(0, _MOST), default=0, metavar="N", help="Skip the first N.")
@home_option
@database_option
@json_option
def command(
    words: tuple[str, ...],
    place: str | None,
    package: str | None,
    limit: int,
    offset: int,
    home: Path | None,
    database: str | None,
    as_json: bool,
) -> None:
    """Find the stored and backlog files that have all of the WORDS.

    Names, formats (fmt/43, JPEG), checksums, UUIDs, descriptive metadata and OCR text are searched. Case and
    accents do not count, and a word that ends in * matches whatever begins with it.
    """

    async def work(instance: Instance) -> search.Results:
        catalogue = Catalogue(instance.settings, instance.database)
        uuid = (await catalogue.find(package)).uuid if package else ""
        return await search.find(
            catalogue, " ".join(words), package_type=_TYPES[place], package=uuid, limit=limit, offset=offset
        )

    hits, total = with_instance(home, database, work)
    if as_json:
        for hit in hits:
            click.echo(json.dumps(hit._asdict()))
    elif hits:
        print_table(["Package", "Name", "In", "Format", "File"], [_cells(hit) for hit in hits])
    if len(hits) < total:
        click.echo(
            f"{len(hits):,} of {counted(total, 'match', 'matches')}; see --limit and --offset.", err=True
        )
    elif not total:
        click.echo("Nothing was found.", err=True)


def _cells(hit: Hit) -> list[str]:
    place = "backlog" if hit.package_type == "transfer" else hit.package_type
    file = hit.path.removeprefix("data/") or "(the package itself)"
    return [hit.package[:8], hit.package_name[:40], place, hit.format_id, file]
