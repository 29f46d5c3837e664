import asyncio
import random
import shutil
from pathlib import Path

import pytest

from amcp.db import packages
from amcp.holdings import locations
from amcp.holdings.replication import replicate
from amcp.holdings.schedule import verify_on_schedule
from amcp.stores.seal import seal_of
from amcp.stores.splicing import splice
from tests.support.storage_packages import foreign_aip, json_lines, lose_database, rebuilt, snapshot


def stored(trial, *flags):
    for name in "abc":
        trial.write(f"{name}.txt", name * 2000)
    assert trial.run(*flags) == 0, trial.unit


def kept_aside(trial):
    return sorted(snapshot(trial.home / "damaged").values())


@pytest.mark.parametrize(("kind", "replica_kind"), [("folder", "s3"), ("ocfl", "s3 ocfl")])
def test_two_copies_that_are_damaged_in_different_places_mend_each_other(trial, stores, kind, replica_kind):
    aips, mirror = stores.with_replica(kind, replica_kind)
    stored(trial)
    before = aips.snapshot(), mirror.snapshot()
    spoiled = [aips.spoil("/a.txt"), aips.spoil("/tagmanifest-sha256.txt"), mirror.spoil("/b.txt")]
    spoiled += [mirror.spoil("/manifest-sha256.txt"), b"stowaway"]
    aips.remove(aips.key("/c.txt"))
    mirror.write(mirror.key("/a.txt") + ".bak", b"stowaway")
    reports = json_lines(trial, "verify", "--repair")
    assert [report["intact"] for report in reports] == [True, True]
    assert reports[0]["repair"]["mended"] == [
        "data/objects/a.txt",
        "data/objects/c.txt",
        "tagmanifest-sha256.txt",
    ]
    assert (aips.snapshot(), mirror.snapshot()) == before
    assert kept_aside(trial) == sorted(spoiled)
    history = json_lines(trial, "verify", "--history")
    assert [(check["intact"], len(check["repairs"])) for check in history] == [(False, 0), (True, 1)] * 2

    trial.amcp("storage", "request-deletion", "deposit", "--reason", "Court order")
    trial.amcp("storage", "approve-deletion", "deposit")
    assert kept_aside(trial) == []


@pytest.mark.parametrize("kind", ["folder", "s3 ocfl"])
def test_two_damaged_archive_files_are_spliced_and_the_pointer_restored(trial, stores, kind):
    aips, mirror = stores.with_replica(kind)
    stored(trial, "--set", "compression_algo=tar-gzip")
    before = aips.snapshot(), mirror.snapshot()
    aips.spoil(".tar.gz", 100)
    mirror.spoil(".tar.gz", 900)
    aips.remove(aips.key(f"pointer.{trial.unit['sip_uuid']}.xml"))
    assert trial.amcp("verify", "--repair").returncode == 0
    assert (aips.snapshot(), mirror.snapshot()) == before


def test_without_a_good_copy_nothing_is_touched(trial, stores):
    aips, mirror = stores.with_replica()
    stored(trial)
    mirror.spoil("/a.txt")
    Path(aips.root, key := aips.key("/a.txt")).rename(Path(aips.root, f"{key}.renamed"))
    before = aips.snapshot(), mirror.snapshot()
    done = trial.amcp("verify", "--repair")
    assert (done.returncode, done.stdout.count("No copy has a good data/objects/a.txt.")) == (1, 2)
    assert ((aips.snapshot(), mirror.snapshot()), (trial.home / "damaged").exists()) == (before, False)


def test_an_earlier_version_in_another_packaging_gives_the_file(trial):
    stored(trial, "--set", "compression_algo=7z-copy")
    [unit] = json_lines(trial, "reingest", "deposit", "--type", "metadata")
    Path(unit["aip"], "data/objects/a.txt").write_text("lost")
    assert trial.amcp("verify", "--repair").returncode == 0
    trial.checked(unit)


def test_a_link_in_a_folders_place_is_never_written_through(trial, stores):
    stores.with_replica()
    stored(trial)
    objects = Path(trial.unit["aip"], "data/objects")
    objects.symlink_to(elsewhere := objects.rename(trial.folder / "elsewhere"))
    (elsewhere / "a.txt").write_text("theirs")
    assert trial.amcp("verify", "--repair").returncode == 0
    assert (objects.is_symlink(), (elsewhere / "a.txt").read_text()) == (False, "theirs")


@pytest.mark.parametrize("kind", ["folder", "ocfl"])
def test_a_replaced_disk_is_filled_again_with_every_version(trial, stores, kind):
    aips, _ = stores.with_replica(kind)
    stored(trial)
    json_lines(trial, "reingest", "deposit", "--type", "metadata", "--set", "compression_algo=tar-gzip")
    shutil.rmtree(aips.root)
    done = trial.amcp("verify", "--repair")
    assert (done.returncode, "amcp storage adopt aips" in done.stdout) == (1, True)
    assert trial.amcp("storage", "adopt", "aips").returncode == 0
    assert [report["intact"] for report in json_lines(trial, "verify", "--repair")] == [True] * 4
    if kind == "ocfl":
        aips.assert_valid_ocfl(trial.folder)


def test_an_ocfl_objects_own_files_are_written_again(trial, stores):
    aips = stores.add("aips", "ocfl")
    stored(trial)
    json_lines(trial, "reingest", "deposit", "--type", "metadata")
    before, uuid = aips.snapshot(), trial.unit["sip_uuid"]
    for ending in (
        f"{uuid}/inventory.json",
        "v1/inventory.json",
        "v1/content/version.txt",
        "0=ocfl_object_1.1",
    ):
        aips.spoil(ending)
    assert [report["intact"] for report in json_lines(trial, "verify", exit_code=1)] == [False, False]
    assert trial.amcp("verify", "--repair").returncode == 0
    assert aips.snapshot() == before


def test_copies_mend_each_other_after_the_database_was_lost(trial, stores):
    aips, mirror = stores.with_replica()
    stored(trial)
    aips.spoil("/a.txt")
    mirror.spoil("/b.txt")
    lose_database(trial)
    assert trial.amcp("storage", "rebuild").returncode == 0
    assert trial.amcp("verify", "--repair").returncode == 0
    trial.checked(trial.unit)


@pytest.mark.parametrize("seed", range(20))
def test_splicing_finds_the_one_right_mixture(tmp_path, seed):
    chance = random.Random(seed)
    whole = chance.randbytes(chance.choice([40_000, 1 << 21]))
    (tmp_path / "whole").write_bytes(whole)
    copies = [bytearray(whole), bytearray(whole)]
    for number, sector in enumerate(chance.sample(range(0, 30_000, 1024), 4)):
        copies[number % 2][sector : sector + 512] = chance.choice([bytes(512), chance.randbytes(512)])
    copies[1] = chance.choice([copies[1], copies[1][:35_000], copies[1] + b"tail"])
    for name, content in zip("ab", copies, strict=True):
        (tmp_path / name).write_bytes(content)
    assert splice(tmp_path / "a", tmp_path / "b", seal_of(tmp_path / "whole"), tmp_path / "spliced")
    assert (tmp_path / "spliced").read_bytes() == whole


async def test_the_schedule_mends_by_setting_and_tells_once_of_a_store_that_is_away(instance, tmp_path):
    mirror = locations.add(instance.settings, "replica", tmp_path / "mirror", name="mirror").path
    aip = foreign_aip(locations.add(instance.settings, "aip", tmp_path / "vault", replicas=["mirror"]).path)
    catalogue, _ = await rebuilt(instance)
    assert [made.error async for made in replicate(catalogue)] == [""]
    (aip / "data/objects/map.bmp").unlink()
    instance.settings.verify_every_days, instance.settings.repair_on_schedule = 1e-6, True
    notices = asyncio.Queue()
    schedule = asyncio.create_task(verify_on_schedule(instance.settings, instance.database, notices.put))
    try:
        assert "map.bmp is missing" in await asyncio.wait_for(notices.get(), 60)
        assert "has been mended" in await asyncio.wait_for(notices.get(), 60)
        mirror.rename(tmp_path / "away")
        assert "unreachable" in await asyncio.wait_for(notices.get(), 60)
        await asyncio.sleep(0.5)
    finally:
        schedule.cancel()
    assert notices.empty()
    [replica] = await packages.replicas(instance.database, aip.name[-36:])
    assert replica.intact
