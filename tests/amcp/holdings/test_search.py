import os
import uuid

import pytest

from amcp.db import packages
from amcp.db import search as index
from amcp.holdings import search
from amcp.holdings.catalogue import Catalogue
from amcp.script import Package, SearchEntry

FILE_UUID = "3f0b6d18-5c2e-4a77-9e41-b2c8d0a1f5e6"
CHECKSUM = "12e45" + "0123456789abcdef" * 7 + "00000000abc"
NOT_UTF8 = os.fsdecode(b"caf\xe9 menu.txt")


async def stored(instance, package_type, *files):
    """Each file is a name and the other fields of its entry."""
    package = Package(str(uuid.uuid4()), package_type, "box", "aips", "/store/box", 1, 1, root="/store")
    blank = SearchEntry(package.uuid, str(uuid.uuid4()), "", "", "original", 1, "", "", "")
    entries = [
        blank._replace(path=f"data/objects/{name}", original=f"%transferDirectory%objects/{name}")._replace(
            **fields
        )
        for name, fields in files
    ]
    async with instance.database.transaction() as transaction:
        await packages.record(transaction, instance.home, 1, package)
        await index.add(transaction, entries)
    return package


async def names(instance, query, **options):
    hits, _ = await search.find(Catalogue(instance.settings, instance.database), query, **options)
    return [hit.path.removeprefix("data/objects/") for hit in hits]


async def test_files_are_found_by_each_of_their_fields(instance):
    await stored(
        instance,
        "AIP",
        ("maps/coast.jpg", {"format_id": "fmt/43", "format_name": "JPEG File Interchange Format"}),
        ("43.txt", {"format_id": "x-fmt/111", "file_uuid": FILE_UUID, "checksum": CHECKSUM}),
        ("Strasse.txt", {"original": "%transferDirectory%objects/Große Straße.txt"}),
        ("scan.png", {"text": "Die HÄFEN\0 von 東京都 und हिन्दी, l'été Øre"}),
        (NOT_UTF8, {}),
    )
    expected = {
        "maps/coast.jpg": [
            "coast",
            "COAST.jpg",
            "maps/coast.jpg",
            "fmt/43",
            "jpeg maps",
            "coa*",
            "interch",
            "jfif",
        ],
        "43.txt": ["x-fmt/111", FILE_UUID, FILE_UUID[:8], CHECKSUM, CHECKSUM.upper(), CHECKSUM[:8], "43"],
        "Strasse.txt": ["große", "grosse strasse"],
        "scan.png": ["hafen", "Ha\u0308fen", "東京", "京都", "都", "हिन्दी", "ete", "ore", '"die hafen"'],
        NOT_UTF8: ["menu", NOT_UTF8],
    }
    for name, queries in expected.items():
        for query in queries:
            assert await names(instance, query) == [name], query
    for query in ("fmt/4", "coast scan", "objects", "都東", "12"):
        assert await names(instance, query) == [], query


@pytest.mark.parametrize(
    "query", ["", "*", '"', "'; DROP TABLE x --", "a:* | !b", "NEAR(a b)", "\\", "z" * 5000]
)
async def test_a_query_is_only_ever_words(instance, query):
    await stored(instance, "AIP", ("coast.txt", {}))
    assert await names(instance, query) == []
    assert await names(instance, "coast OR") == []


async def test_a_huge_text_is_indexed_as_far_as_it_fits(instance):
    text = " ".join(["q" * 5000, *(f"wörd{number}" for number in range(150_000))])
    await stored(instance, "AIP", ("book.tif", {"text": text}))
    assert await names(instance, "word777 book") == ["book.tif"]


async def test_results_are_filtered_and_paged_newest_package_first(instance):
    aip = await stored(instance, "AIP", *((f"page {number}", {}) for number in range(3)))
    await stored(instance, "transfer", ("page new", {}))
    assert await names(instance, "page", limit=2) == ["page new", "page 0"]
    assert await names(instance, "page", offset=2) == ["page 1", "page 2"]
    assert await names(instance, "page", package_type="transfer") == ["page new"]
    catalogue = Catalogue(instance.settings, instance.database)
    assert (await search.find(catalogue, "page", package=aip.uuid, limit=1)).total == 3
