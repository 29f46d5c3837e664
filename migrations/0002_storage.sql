-- The catalogue of stored packages. A re-ingested AIP has one row for each version.
-- path and pointer are relative to the location; root is where that was, for a package whose location
-- has no name in the settings. root is relative to the home if it lies inside.
CREATE TABLE packages (
    id {id},
    uuid TEXT NOT NULL,
    version INTEGER NOT NULL,
    type TEXT NOT NULL,
    name BYTEA NOT NULL,
    status TEXT NOT NULL,
    location TEXT NOT NULL,
    root BYTEA NOT NULL,
    path BYTEA NOT NULL,
    pointer BYTEA NOT NULL,
    size BIGINT NOT NULL,
    files BIGINT NOT NULL,
    algorithm TEXT NOT NULL,
    checksum TEXT NOT NULL,
    related TEXT NOT NULL,
    replica_of TEXT NOT NULL,
    unit_id BIGINT,
    stored_at DOUBLE PRECISION NOT NULL,
    verified_at DOUBLE PRECISION,
    intact INTEGER,
    UNIQUE (uuid, version)
);
CREATE INDEX packages_by_name ON packages (name);
CREATE INDEX packages_by_related ON packages (related);
CREATE INDEX packages_by_original ON packages (replica_of);

CREATE TABLE fixity_checks (
    id {id},
    package_id BIGINT NOT NULL REFERENCES packages (id),
    checked_at DOUBLE PRECISION NOT NULL,
    intact INTEGER NOT NULL,
    findings TEXT NOT NULL
);
CREATE INDEX fixity_checks_by_package ON fixity_checks (package_id, id);

CREATE TABLE deletion_requests (
    id {id},
    package_uuid TEXT NOT NULL,
    status TEXT NOT NULL,
    reason TEXT NOT NULL,
    requested_by TEXT NOT NULL,
    requested_at DOUBLE PRECISION NOT NULL,
    decided_by TEXT NOT NULL,
    decided_at DOUBLE PRECISION,
    note TEXT NOT NULL
);
CREATE INDEX deletion_requests_by_package ON deletion_requests (package_uuid, id);

-- One row for each file of a package's current version, and one with an empty path for the package.
-- words is what a search matches: folded, and parted by single spaces.
CREATE TABLE search_entries (
    id {id},
    package_id BIGINT NOT NULL,
    file_uuid TEXT NOT NULL,
    path BYTEA NOT NULL,
    original BYTEA NOT NULL,
    use TEXT NOT NULL,
    size BIGINT NOT NULL,
    checksum TEXT NOT NULL,
    format_id TEXT NOT NULL,
    format_name TEXT NOT NULL,
    excerpt TEXT NOT NULL,
    words TEXT NOT NULL
);
CREATE INDEX search_entries_by_package ON search_entries (package_id, id);
