"""Downloads: their names, their parts, and what was delivered."""

import io
import tarfile
from urllib.parse import unquote

import httpx
import pytest
from starlette.exceptions import HTTPException

from amcp.holdings import tar_stream
from amcp.stores.bucket import Bucket
from amcp.stores.copying import copy_verified
from amcp.stores.package import StoredPackage
from amcp.web import byte_ranges
from tests.support import eventually
from tests.support.web_server import add_user, serving


def members_of(content):
    with tarfile.open(fileobj=io.BytesIO(content)) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("bytes=5-", range(5, 9)),
        ("bytes=0-0", range(1)),
        ("BYTES=2-99", range(2, 9)),
        ("bytes=-3", range(6, 9)),
        ("bytes=-99", range(9)),
        *((header, None) for header in ("bytes=1-2,4-5", "bytes=5-2", "bytes=-", "lines=1-", "bytes=٣-")),
    ],
)
def test_ranges(header, part):
    assert byte_ranges.asked_for(header, 9) == part


@pytest.mark.parametrize("header", ["bytes=9-", "bytes=-0"])
def test_a_range_past_the_end_is_refused(header):
    with pytest.raises(HTTPException) as refusal:
        byte_ranges.asked_for(header, 9)
    assert (refusal.value.status_code, refusal.value.headers) == (416, {"Content-Range": "bytes */9"})


@pytest.mark.parametrize("in_s3", [False, True])
def test_a_tar_can_be_resumed_at_any_byte(trial, request, in_s3):
    for name, size in (("empty", 0), ("é/block", 512), ("odd", 700)):
        trial.write(name, bytes(range(251)).ljust(size, b"x")[:size])
    stored = StoredPackage.at(trial.source)
    if in_s3:
        request.getfixturevalue("aws")
        server = request.getfixturevalue("seaweedfs")
        copy_verified(stored, bucket := Bucket(server.new_url(), server.endpoint), "deposit")
        stored = StoredPackage(bucket, "deposit")
    whole = b"".join(tar_stream.chunks_of(stored))
    assert members_of(whole)["deposit/odd"] == (trial.source / "odd").read_bytes()
    assert tar_stream.size_of(stored) == len(whole)
    for start in range(0, len(whole), 389 if in_s3 else 16):
        assert b"".join(tar_stream.chunks_of(stored, start)) == whole[start:], start


def test_files_and_packages_come_in_parts_and_under_their_delivered_names(server, session, stored):
    plain = server.submit("parts", {"Café plan.txt": "0123456789"})["sip_uuid"]
    file = f"/packages/{plain}/file?path=data/objects/Cafe_plan.txt"
    assert "Café plan.txt" in unquote(session.get(file).headers["Content-Disposition"])
    packed = f"/packages/{stored['sip_uuid']}"
    for address in (
        file,
        f"/packages/{plain}/download",
        f"{packed}/download",
        f"{packed}/file?path=data/objects/letter.txt",
    ):
        whole = session.get(address)
        part = session.get(address, headers={"Range": "bytes=3-6", "If-Range": whole.headers["ETag"]})
        assert (part.status_code, part.content) == (206, whole.content[3:7])
        assert part.headers["Content-Range"] == f"bytes 3-6/{len(whole.content)}"
        assert (
            session.get(address, headers={"Range": "bytes=3-6", "If-Range": '"old"'}).content == whole.content
        )

    delivered = session.get(f"/packages/{plain}/download?as_delivered").content
    assert members_of(delivered) == {"parts/Café plan.txt": b"0123456789"}
    eventually(lambda: not list((server.trial.home / "tmp").glob("scratch-*")))
    assert session.get(f"/packages/{plain}/download?version=2").status_code == 404


def test_a_damaged_file_never_arrives_whole_and_an_intact_replica_stands_in(trial, stores):
    aips, _ = stores.with_replica()
    with serving(trial, add_user(trial)) as server:
        uuid = server.submit("rotten")["sip_uuid"]
        damaged = aips.spoil("/letter.txt")
        session, file = server.signed_in(), f"/packages/{uuid}/file?path=data/objects/letter.txt"
        with pytest.raises(httpx.RemoteProtocolError):
            session.get(file)
        with aips.unmounted():
            assert session.get(file).text == "Dear Sir\n"
        assert server.api.get(f"/api/v2/file/{uuid}/check_fixity").json()["success"] is False
        assert session.get(file).text == "Dear Sir\n"
        assert damaged in members_of(session.get(f"/packages/{uuid}/download?this_copy").content).values()
