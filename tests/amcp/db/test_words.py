from amcp.db import packages, search, words
from amcp.script import SearchEntry

UUID = "11111111-2222-3333-4444-555555555555"
CITED = "aaaaaaaa-bbbb-cccc-dddd-eeeeeeeeeeee"


async def test_a_text_that_is_too_long_is_cut_between_words_wherever_the_limit_falls(database, monkeypatch):
    text = " ".join(chr(0xAC00 + number) * 2 for number in range(100)) + f" {CITED}"
    entry = SearchEntry(UUID, "", "data/objects/a.txt", "", "original", 1, "", "", "", text)
    whole = set(words.of_entry(entry).split(" "))
    async with database.transaction() as transaction:
        await packages.insert(transaction, packages.PackageRow(UUID, "AIP", "a", "aips", "", "a", 1, 1))
        for limit in range(200, 208):
            monkeypatch.setattr(words, "_MOST_BYTES", limit)
            kept = words.of_entry(entry)
            assert limit - 7 < len(kept.encode()) <= limit and set(kept.split(" ")) < whole
            await search.add(transaction, [entry])
    for query in ("가가", CITED):
        assert (await search.find(database, words.of_query(query), "", "", 1, 0))[1] == 8
