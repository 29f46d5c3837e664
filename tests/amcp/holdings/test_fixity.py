import asyncio

import bagit
import pytest

from amcp.db import fixity_checks as checks
from amcp.db import packages
from amcp.holdings import verification
from amcp.holdings.schedule import verify_on_schedule
from amcp.script import Limits
from amcp.stores.fixity import check_package
from amcp.stores.seal import seal_of
from tests.support.storage_packages import aip_store, foreign_aip, packed, rebuilt

PACKAGINGS = ["", "7z", "tar", "tar.gz", "tar.bz2"]


def paths(found):
    return [file.path for file in found.changed], found.missing, found.extra


@pytest.mark.parametrize("packaging", PACKAGINGS)
def test_an_intact_package_passes(tmp_path, packaging):
    found = check_package(foreign_aip(tmp_path, packaging=packaging), Limits())
    assert (found.intact, found.message) == (True, "")


async def test_a_check_clears_what_an_interrupted_repair_left(instance):
    foreign_aip(aip_store(instance))
    catalogue, _ = await rebuilt(instance)
    (left := instance.home.tmp / "scratch-left").mkdir()
    assert (await verification.verify(catalogue, await catalogue.find("harbour"))).intact
    assert not left.exists()


@pytest.mark.parametrize("packaging", PACKAGINGS)
def test_changed_missing_and_extra_files_are_named(tmp_path, packaging):
    bag = foreign_aip(tmp_path)
    (bag / "data/objects/tide_log.txt").write_bytes(b"high wafer\n")
    (bag / "data/objects/map.bmp").unlink()
    (bag / "data/objects/stowaway").write_bytes(b"")
    found = check_package(packed(bag, packaging) if packaging else bag, Limits())
    assert found.intact is False
    assert paths(found) == (
        ["data/objects/tide_log.txt"],
        ["data/objects/map.bmp"],
        ["data/objects/stowaway"],
    )


@pytest.mark.parametrize("sealed", [True, False])
def test_rewritten_manifests_hide_nothing(tmp_path, sealed):
    bag = foreign_aip(tmp_path)
    seal = seal_of(bag) if sealed else None
    (bag / "data/objects/tide_log.txt").write_bytes(b"low water\n")
    (bag / "data/objects/map.bmp").unlink()
    bagit.Bag(str(bag)).save(manifests=True)
    assert bagit.Bag(str(bag)).is_valid()
    changed = ["tagmanifest-sha512.txt"] * sealed + ["data/objects/tide_log.txt"]
    assert paths(check_package(bag, Limits(), seal)) == (changed, ["data/objects/map.bmp"], [])


def test_tag_files_are_checked_and_a_stray_one_is_extra(tmp_path):
    bag = foreign_aip(tmp_path)
    seal = seal_of(bag)
    (bag / "notes.txt").write_text("later")
    with (bag / "bag-info.txt").open("a") as info:
        info.write("Contact-Name: someone\n")
    assert paths(check_package(bag, Limits(), seal)) == (["bag-info.txt"], [], ["notes.txt"])


def test_a_link_does_not_stand_in_for_a_file(tmp_path):
    bag = foreign_aip(tmp_path)
    file = bag / "data/objects/map.bmp"
    file.symlink_to(file.rename(tmp_path / "elsewhere"))
    assert paths(check_package(bag, Limits())) == (["data/objects/map.bmp"], [], [])


@pytest.mark.parametrize("packaging", PACKAGINGS[1:])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cut_archive_fails_with_a_sentence(tmp_path, packaging, kept):
    archive = foreign_aip(tmp_path, packaging=packaging)
    content = archive.read_bytes()
    archive.write_bytes(content[: int(len(content.rstrip(b"\0")) * kept)])
    found = check_package(archive, Limits())
    assert found.intact is False
    assert found.message.endswith(".")


def test_what_is_no_bag_or_is_gone_fails(tmp_path):
    assert "bagit.txt" in check_package(tmp_path, Limits()).message
    assert check_package(tmp_path / "gone", Limits()).missing == ["gone"]


async def test_the_first_good_check_seals_a_found_package_and_all_are_kept(instance):
    archive = foreign_aip(aip_store(instance), packaging="tar")
    catalogue, _ = await rebuilt(instance)
    assert (await verification.verify(catalogue, await catalogue.find("harbour"))).intact
    with archive.open("ab") as stream:
        stream.write(bytes(512))  # still a valid tar of a valid bag
    package = await catalogue.find("harbour")
    assert paths(await verification.verify(catalogue, package)) == ([archive.name], [], [])
    history = await checks.history(instance.database, package.id)
    assert [(check.intact, check.findings) for check in history] == [
        (True, []),
        (False, [f"{archive.name} has changed."]),
    ]


async def test_the_schedule_checks_what_is_due_and_reports_damage(instance):
    foreign_aip(aip_store(instance), "recent")
    (foreign_aip(aip_store(instance), "old") / "data/objects/map.bmp").unlink()
    catalogue, _ = await rebuilt(instance)
    old = await catalogue.find("old")
    old.stored_at -= 31 * 86_400
    async with instance.database.transaction() as transaction:
        await packages.save(transaction, old)
    instance.settings.verify_every_days = 30
    notices = asyncio.Queue()
    schedule = asyncio.create_task(verify_on_schedule(instance.settings, instance.database, notices.put))
    try:
        assert "data/objects/map.bmp is missing" in await asyncio.wait_for(notices.get(), 60)
    finally:
        schedule.cancel()
    assert [(await catalogue.find(name)).intact for name in ("old", "recent")] == [False, None]
