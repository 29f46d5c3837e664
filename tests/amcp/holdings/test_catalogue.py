import io
import shutil
import tarfile
from uuid import uuid4

import pytest

from amcp.db import deletions, packages
from amcp.db import search as index
from amcp.db.packages import PackageStatus
from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.holdings import deletion, downloads, locations, search, uploads
from amcp.holdings.catalogue import Catalogue
from amcp.holdings.replication import replicate
from amcp.settings import load_settings
from tests.support.storage_packages import FILES, aip_store, foreign_aip, rebuilt, snapshot


def with_replicas(instance):
    """A location for AIPs, and the one that holds its replicas."""
    folder = instance.home.path.parent
    mirror = locations.add(instance.settings, "replica", folder / "mirror", name="mirror")
    return locations.add(instance.settings, "aip", folder / "vault", replicas=["mirror"]).path, mirror.path


@pytest.mark.parametrize("packaging", ["", "7z"])
async def test_a_foreign_aip_is_catalogued_and_indexed_once(instance, packaging):
    path = foreign_aip(aip_store(instance) / "any/depth", title="Port papers", packaging=packaging)
    before = snapshot(path)
    catalogue, outcomes = await rebuilt(instance)
    package = await catalogue.find("harbour")
    assert outcomes == {path: "added"}
    assert (package.type, package.files, catalogue.path_of(package)) == ("AIP", 3, path)
    assert (await rebuilt(instance))[1] == {path: "known"}
    assert [hit.path for hit in (await search.find(catalogue, "tide")).hits] == ["data/objects/tide_log.txt"]
    assert [hit.path for hit in (await search.find(catalogue, "port papers")).hits] == [""]
    assert snapshot(path) == before


async def test_a_rebuild_follows_moves_and_reports_what_it_cannot_use(instance, tmp_path):
    store = aip_store(instance)
    moved, lost, twice = (foreign_aip(store, name) for name in ("moved", "lost", "twice"))
    await rebuilt(instance)
    (tmp_path / "out").mkdir()
    moved = moved.rename(tmp_path / "out" / moved.name)
    shutil.rmtree(lost)
    copy = shutil.copytree(twice, tmp_path / "out" / twice.name)
    (store / "junk.7z").write_text("not an archive")
    (store / ".half.part").mkdir()
    catalogue, outcomes = await rebuilt(instance, tmp_path / "out")
    skipped = dict.fromkeys([copy, store / "junk.7z", store / ".half.part"], "skipped")
    assert outcomes == {moved: "updated", lost: "missing", twice: "known", **skipped}
    assert catalogue.path_of(await catalogue.find("moved")) == moved
    assert (await search.find(catalogue, "tide")).total == 3


async def test_a_rebuild_completes_an_index_that_was_cut_short(instance):
    foreign_aip(aip_store(instance))
    catalogue, _ = await rebuilt(instance)
    async with instance.database.transaction() as transaction:
        await index.forget(transaction, (await catalogue.find("harbour")).id)
    assert (await search.find(catalogue, "tide")).total == 0
    await rebuilt(instance)
    assert (await search.find(catalogue, "tide")).total == 1


async def test_versions_are_numbered_wherever_they_lie(instance):
    current = foreign_aip(aip_store(instance) / "a")
    for folder in ("z/versions/1", "a/versions/2"):
        shutil.copytree(current, aip_store(instance) / folder / current.name)
    catalogue, _ = await rebuilt(instance)
    package = await catalogue.find("harbour")
    assert (package.version, catalogue.path_of(package)) == (3, current)
    assert (await search.find(catalogue, "tide")).total == 1


async def test_an_uploaded_dip_is_stored_once_and_recognised_later(instance, tmp_path):
    aip, uuid = str(uuid4()), str(uuid4())
    source = tmp_path / f"harbour-{aip}"
    (source / "objects").mkdir(parents=True)
    (source / f"METS.{aip}.xml").write_text("<mets/>")
    catalogue = Catalogue(instance.settings, instance.database)
    [location] = [place for place in catalogue.site.locations if place.purpose == "dip"]
    path = catalogue.path_of(await uploads.store_dip(catalogue, source, location, uuid, source.name, aip))
    assert snapshot(path) == snapshot(source)
    with pytest.raises(ConflictError):
        await uploads.store_dip(catalogue, source, location, uuid, source.name, aip)
    with pytest.raises(UsageError, match="not a UUID"):
        await uploads.store_dip(catalogue, source, location, "../x", source.name)
    with pytest.raises(UsageError, match="cannot name"):
        await uploads.store_dip(catalogue, source, location, str(uuid4()), "../x")
    async with instance.database.transaction() as transaction:
        await transaction.execute("DELETE FROM packages")
    assert (await rebuilt(instance))[1] == {path: "added"}
    assert (await catalogue.find(uuid)).related == aip


async def test_a_package_is_found_by_uuid_prefix_or_unique_name(instance):
    first, _ = (foreign_aip(aip_store(instance)) for _ in range(2))
    catalogue, _ = await rebuilt(instance)
    uuid = first.name[-36:]
    assert [(await catalogue.find(key)).uuid for key in (uuid, uuid.upper(), uuid[:8])] == [uuid] * 3
    with pytest.raises(UsageError, match="2 packages"):
        await catalogue.find("harbour")
    for key in ("", "%", "_", "\udce9", "\0"):
        with pytest.raises(NotFoundError):
            await catalogue.find(key)


async def test_deletion_takes_a_request_and_an_approval(instance):
    vault, mirror = with_replicas(instance)
    path, neighbour = foreign_aip(vault / "a/b"), foreign_aip(vault / "a", "neighbour")
    catalogue, _ = await rebuilt(instance)
    assert [made.error async for made in replicate(catalogue)] == ["", ""]
    package = await catalogue.find("harbour")
    with pytest.raises(ConflictError, match="Nobody has asked"):
        await deletion.approve(catalogue, package, "boss")

    assert (await deletion.request(catalogue, package, "duplicate", "clerk"))[1] is True
    assert (await deletion.request(catalogue, package, "again", "clerk"))[1] is False
    await deletion.refuse(catalogue, package, "boss", "it is not")
    assert (path.is_dir(), await deletions.pending(instance.database)) == (True, [])

    await deletion.request(catalogue, package, "donor's wish", "clerk")
    await deletion.approve(catalogue, package, "boss")
    assert [[left.name for left in (root / "a").iterdir()] for root in (vault, mirror)] == [
        [neighbour.name]
    ] * 2
    assert (await packages.get(instance.database, package.id)).status == PackageStatus.DELETED
    assert [hit.package_name for hit in (await search.find(catalogue, "tide")).hits] == ["neighbour"]
    history = await deletions.of_package(instance.database, package.uuid)
    assert [(asked.status, asked.decided_by) for asked in history] == [("refused", "boss"), ("done", "boss")]


async def test_nothing_is_deleted_while_a_replica_is_out_of_reach(instance):
    vault, mirror = with_replicas(instance)
    path = foreign_aip(vault)
    catalogue, _ = await rebuilt(instance)
    [_ async for _ in replicate(catalogue)]
    package = await catalogue.find("harbour")
    await deletion.request(catalogue, package, "duplicate", "clerk")
    mirror.rename(mirror.with_name("unmounted"))
    with pytest.raises(ConflictError, match="is not there"):
        await deletion.approve(catalogue, package, "boss")
    assert path.is_dir()


async def test_a_lost_replica_is_made_again_but_never_from_a_damaged_original(instance):
    vault, mirror = with_replicas(instance)
    path = foreign_aip(vault)
    catalogue, _ = await rebuilt(instance)
    for _ in range(2):
        assert [made.error async for made in replicate(catalogue)] == [""]
        assert [made async for made in replicate(catalogue)] == []
        assert snapshot(mirror / path.name) == snapshot(path)
        shutil.rmtree(mirror / path.name)
    (path / "data/objects/map.bmp").write_bytes(b"")
    assert ["map.bmp has changed" in made.error async for made in replicate(catalogue)] == [True]
    assert [path.name for path in mirror.iterdir()] == [".amcp-store"]


@pytest.mark.parametrize("packaging", ["", "7z", "tar.gz"])
async def test_one_file_is_downloaded_and_nothing_outside_the_package(instance, packaging):
    path = foreign_aip(aip_store(instance), packaging=packaging)
    catalogue, _ = await rebuilt(instance)
    package = await catalogue.find("harbour")
    for prefix in ("", f"harbour-{package.uuid}/"):
        name, size, _, chunks = await downloads.member(catalogue, package, f"{prefix}data/objects/map.bmp")
        assert (name, size, b"".join(chunks)) == ("map.bmp", 258, FILES["map.bmp"])
    assert b"".join((await downloads.mets(catalogue, package)).chunks).startswith(b"<mets:mets")
    (path.parent / "other.txt").write_text("not of this package")
    if not packaging:
        (path / "data/link").symlink_to(path.parent)
    for name in (
        "../other.txt",
        str(path.parent / "other.txt"),
        "data/link/other.txt",
        "data",
        "",
        "a\0",
        "x" * 999,
    ):
        with pytest.raises(NotFoundError):
            await downloads.member(catalogue, package, name)


async def test_a_directory_is_downloaded_as_a_tar(instance, tmp_path):
    path = foreign_aip(aip_store(instance), files={"é" * 120: bytes(1 << 20) + b"!", "empty": b""})
    catalogue, _ = await rebuilt(instance)
    download = await downloads.package(catalogue, await catalogue.find("harbour"))
    with tarfile.open(fileobj=io.BytesIO(b"".join(download.chunks))) as archive:
        archive.extractall(tmp_path / "out", filter="data")
    assert download.name == f"{path.name}.tar"
    assert snapshot(tmp_path / "out" / path.name) == snapshot(path)


async def test_a_location_can_be_moved(instance, tmp_path):
    place = locations.add(instance.settings, "aip", tmp_path / "old", name="vault")
    name = foreign_aip(place.path).name
    await rebuilt(instance)
    instance.settings.locations["vault"].path = str(place.path.rename(tmp_path / "new"))
    catalogue = Catalogue(instance.settings, instance.database)
    assert catalogue.path_of(await catalogue.find("harbour")) == tmp_path / "new" / name


def test_an_added_location_is_kept_in_the_settings_file(tmp_path):
    file = tmp_path / "amcp.toml"
    file.write_text('# ours\norganization = "Trust"')
    file.chmod(0o600)
    settings = load_settings(tmp_path)
    settings.home.create()
    path = locations.path_for_remote_user(settings, '/new "shelf"/')
    added = locations.add(settings, "aip", path, description='a "b" \\ é 🗄', default=True)
    assert (added.path, added.default) == (tmp_path / 'locations/new "shelf"', True)
    assert added in load_settings(tmp_path).site().locations
    assert (file.read_text().startswith("# ours\n"), file.stat().st_mode & 0o777) == (True, 0o600)
    with pytest.raises(ConflictError):
        locations.add(settings, "dip", path)
    with pytest.raises(UsageError, match="not a location for replicas"):
        locations.add(settings, "dip", tmp_path / "dips", replicas=["aips"])
    for outside in ("..", "a/../../b", "", "."):
        with pytest.raises(UsageError):
            locations.path_for_remote_user(settings, outside)
