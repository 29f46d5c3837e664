"""Listing, copying and confirming a source that lies in S3."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from amcp.delivery.survey import refuse_past_limits
from amcp.errors import AmcpError
from amcp.script import NAME_MAX, Failure, Site, Task, describe_os_error, printable
from amcp.stores.sources import BucketSource, weight_of
from amcp.unit import variables


@lru_cache(maxsize=1)
def _source_of_job(site: Site, url: str, job: str) -> BucketSource:
    """Kept from one file to the next, which saves a request for each."""
    return BucketSource.at(site, url)


@contextmanager
def _source(task: Task) -> Iterator[BucketSource]:
    try:
        yield _source_of_job(task.site, task.unit.source_url, variables.JOB_CREATED.of(task.unit))
    except AmcpError as error:
        raise Failure(str(error)) from None
    except OSError as error:
        raise Failure(f"{task.unit.source_url} could not be copied ({describe_os_error(error)}).") from None


def list_objects(task: Task) -> tuple[int, int]:
    """Returns how many files there are, and their size."""
    files = size = fingerprint = 0
    with _source(task) as source:
        for number, entry in enumerate(source.entries(), 1):
            refuse_past_limits(entry.name, number, task.site.limits)
            if len(os.fsencode(entry.name.rpartition("/")[2])) > NAME_MAX:
                raise Failure(printable(f"{source}/{entry.name} has a name of more than {NAME_MAX} bytes."))
            if entry.kind == "directory":
                task.make_directory(entry.name)
                task.add_file(entry.name, directory=True)
            else:
                task.add_file(entry.name, original=entry.name, size=entry.size, modified=entry.modified)
                files += 1
            size, fingerprint = size + entry.size, fingerprint + weight_of(entry)
    variables.SOURCE_FINGERPRINT.set(task, fingerprint)
    return files, size


def copy_object(task: Task) -> None:
    file, temporary = task.file, task.temporary_path()
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    with _source(task) as source:
        size, modified, checksum = source.fetch_file(file.original, temporary, algorithm)
    os.rename(temporary, f"{task.unit.path}/{file.path}")
    task.update(file, size=size, modified=modified, algorithm=algorithm, checksum=checksum)


def is_unchanged(task: Task) -> bool:
    with _source(task) as source:
        return sum(map(weight_of, source.entries())) == variables.SOURCE_FINGERPRINT.of(task.unit)
