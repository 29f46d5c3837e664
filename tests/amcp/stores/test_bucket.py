import itertools
import json
import random
import tracemalloc
from uuid import uuid4

import pytest

from amcp.errors import UsageError
from amcp.holdings import downloads, locations
from amcp.script import MIB
from amcp.settings import load_settings
from amcp.stores.bucket import Bucket
from amcp.stores.medium import Opened, UnreachableError, of_bytes
from tests.support import free_port
from tests.support.s3_servers import KEY, SECRET, meddling
from tests.support.storage_packages import foreign_aip, json_lines, rebuilt, snapshot
from tests.support.stores import Store

LARGE = random.Random(1).randbytes(20 * MIB)


@pytest.fixture
def server(seaweedfs, aws):
    return seaweedfs


def test_a_large_object_goes_up_in_parts_in_bounded_memory(server):
    bucket, size = Bucket(server.new_url(), server.endpoint), 160 * MIB
    bucket.entry("warm-up")
    tracemalloc.start()
    bucket.write("big", Opened(size, 10**9 + 5, (bytes([n]) * MIB for n in range(160))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 2
    read = bucket.open("big")
    assert (read.size, read.modified, [chunk[0] for chunk in read.chunks]) == (size, 10**9 + 5, [*range(160)])
    bucket.delete("big")


@pytest.mark.parametrize("content", [b"new", LARGE], ids=["small", "large"])
def test_an_object_is_never_overwritten(server, content):
    bucket = Bucket(url := server.new_url(), server.endpoint)
    server.put(f"{url}/taken", b"old")
    bucket.write("taken", of_bytes(content))
    assert (server.get(f"{url}/taken"), server.uploads(url)) == (b"old", [])


def test_failed_requests_are_repeated_and_a_broken_download_goes_on(server):
    requests, ranges = itertools.count(), []

    def meddle(method, path, headers, reply):
        if method == "GET":
            ranges.append(headers["Range"])
            status, body = reply()
            return status, body[: 9 * MIB]
        answer = reply()  # the server has done it, and its answer is lost
        return (500, b"") if method == "PUT" and next(requests) == 1 else answer

    with meddling(server, meddle) as endpoint:
        bucket = Bucket(server.new_url(), endpoint)
        bucket.write("big", of_bytes(LARGE))
        assert bucket.read("big") == LARGE
    assert (next(requests), len(ranges), ranges[0]) == (4, 3, None)


def test_deleting_takes_every_version_and_abandoned_upload_but_no_neighbour(server):
    server.client.create_bucket(Bucket="versioned")
    server.client.put_bucket_versioning(Bucket="versioned", VersioningConfiguration={"Status": "Enabled"})
    bucket = Bucket("s3://versioned/p", server.endpoint)
    for key in ("box/a", "box/a", "box/b/c", "box2/a"):
        bucket.replace(key, of_bytes(b"secret"))
    server.client.create_multipart_upload(Bucket="versioned", Key="p/box/half")
    bucket.delete("box")
    left = server.client.list_object_versions(Bucket="versioned")
    assert [each["Key"] for each in left["Versions"] + left.get("DeleteMarkers", [])] == ["p/box2/a"]
    assert server.uploads("s3://versioned/p") == []


def test_a_missing_bucket_or_server_is_unreachable_and_not_empty(server, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    for bucket in (
        Bucket("s3://absent/p", server.endpoint),
        Bucket("s3://a/p", f"http://127.0.0.1:{free_port()}"),
    ):
        for look in (bucket.entry, bucket.children, bucket.read):
            with pytest.raises(UnreachableError):
                look("x")


def test_a_server_that_keeps_other_bytes_stores_nothing_and_a_retry_does(trial, stores, rclone):
    aips = stores.add("aips", "careless s3")
    trial.write("a.txt", "true bytes\n")

    def meddle(method, path, headers, reply):
        answer = reply()
        if method == "PUT" and path.endswith("/a.txt"):
            rclone.put(f"s3:/{path}", b"fake bytes\n")
        return answer

    with meddling(rclone, meddle) as endpoint:
        stores.configure("aips", aips, endpoint=endpoint)
        trial.refused("a.txt", "read back differs")
    assert aips.holds_only_its_own_files()
    stores.configure("aips", aips)
    trial.amcp("retry", "deposit")
    assert trial.resume()["status"] == "stored"


def test_a_killed_upload_is_never_listed_and_is_cleared_away(trial, stores, server):
    aips = stores.add("aips", "s3")
    trial.write("big.bin", LARGE)
    processes = []

    def meddle(method, path, headers, reply):
        if method == "POST" and "uploadId" in path:
            processes[0].kill()
            return 500, b""
        return reply()

    with meddling(server, meddle) as endpoint:
        stores.configure("aips", aips, endpoint=endpoint)
        with trial.started("run", trial.source) as process:
            processes.append(process)
            assert process.wait(100) == -9
    stores.configure("aips", aips)
    assert server.uploads(aips.root)
    assert [row["outcome"] for row in json_lines(trial, "storage", "rebuild", exit_code=1)] == ["skipped"]
    assert json_lines(trial, "storage", "list") == []
    trial.amcp("cancel", "deposit")
    assert trial.resume()["status"] == "cancelled"
    assert aips.holds_only_its_own_files() and server.uploads(aips.root) == []


def test_keys_reach_neither_a_script_nor_a_log(trial, stores):
    stores.add("aips", "s3")
    trial.environment["AMCP_LOG_LEVEL"] = "debug"
    trial.write("a.txt", "a\n")
    trial.in_home("scripts/show.sh", "#!/bin/sh\nenv", executable=True)
    trial.in_home("scripts/peek.py", "def run(t):\n    print(open('/proc/self/environ').read(), t.site)")
    trial.use_workflow(
        "extends: stock\ninsert: {after: index-aip, links: [{id: s, run: show}, {id: p, run: peek}]}"
    )
    assert trial.run() == 0
    everything = b"".join(snapshot(trial.home).values())
    assert b"AWS_DEFAULT_REGION" in everything
    assert SECRET.encode() not in everything and KEY.encode() not in everything
    trial.environment["AWS_SECRET_ACCESS_KEY"] = "wrong-secret"
    done = trial.amcp("verify")
    assert "the secret key is wrong" in done.stdout and "wrong-secret" not in done.stdout + done.stderr


def test_a_bucket_of_archivematicas_is_taken_over(trial, stores):
    aips = stores.add("aips", "s3")

    def upload(path, uuid, name):
        digits = uuid.replace("-", "")
        folder = "/".join(digits[start : start + 4] for start in range(0, 32, 4))
        files = snapshot(path) if path.is_dir() else {"": path.read_bytes()}
        for inner, content in files.items():
            aips.write(f"{folder}/{name}/{inner}".rstrip("/"), content)

    plain, packed = foreign_aip(trial.folder, "plain"), foreign_aip(trial.folder, "packed", packaging="7z")
    uuids = {"plain": plain.name[-36:], "packed": packed.stem[-36:], "replica": "0" * 8 + str(uuid4())[8:]}
    dip = trial.write("objects/a.jpg", under=trial.folder / "dip").parents[1]
    trial.write(f"METS.{uuids['plain']}.xml", under=dip)
    upload(plain, uuids["plain"], plain.name)
    upload(packed, uuids["packed"], packed.name)
    upload(packed, uuids["replica"], f"packed-{uuids['replica']}.7z")
    upload(dip, dip_uuid := str(uuid4()), plain.name)
    assert trial.amcp("storage", "rebuild").returncode == 0
    rows = json_lines(trial, "storage", "list", "--all")
    assert {row["uuid"]: (row["type"], row["replica_of"], row["related"]) for row in rows} == {
        uuids["plain"]: ("AIP", None, None),
        uuids["packed"]: ("AIP", None, None),
        uuids["replica"]: ("AIP", uuids["packed"], None),
        dip_uuid: ("DIP", None, uuids["plain"]),
    }
    assert trial.amcp("verify").returncode == 0
    aips.spoil(packed.name, 100)
    assert trial.amcp("verify", "--repair").returncode == 0
    assert json_lines(trial, "reingest", "packed", "--type", "metadata")[0]["aip"].startswith("s3://")


async def test_one_file_is_downloaded_without_the_rest(instance, server, tmp_path):
    aip, url, fetched = foreign_aip(tmp_path), server.new_url(), []
    for name, content in snapshot(aip).items():
        Store(url, server).write(f"{aip.name}/{name}", content)

    def meddle(method, path, headers, reply):
        fetched.extend([path.rpartition("/")[2]] if method == "GET" and "?" not in path else [])
        return reply()

    with meddling(server, meddle) as endpoint:
        locations.add(instance.settings, "aip", url, endpoint=endpoint)
        catalogue, _ = await rebuilt(instance)
        fetched.clear()
        download = await downloads.member(
            catalogue, await catalogue.find("harbour"), "data/objects/tide_log.txt"
        )
        assert b"".join(download.chunks) == b"high water\n"
    assert fetched == [".amcp-store", "tide_log.txt"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"url": "s3://me:hush@bucket/x"}, "s3://BUCKET/PREFIX"),
        ({"url": "s3://bucket", "endpoint": "https://me:hush@127.0.0.1"}, "no key in it"),
        ({"url": "s3://bucket", "path": "x"}, 'either "path" or "url"'),
        ({}, 'either "path" or "url"'),
        ({"path": "x", "layout": "pairtree"}, "'quad' or 'ocfl'"),
    ],
)
def test_a_wrong_location_gets_a_sentence_without_its_key(tmp_path, keys, words):
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (tmp_path / "amcp.toml").write_text("\n".join(["[locations.x]", 'purpose = "aip"', *lines]))
    with pytest.raises(UsageError, match=words) as raised:
        load_settings(tmp_path)
    assert "hush" not in str(raised.value)
