-- One text for both databases. {id} is a key that counts up, and {clustered} stores a SQLite table
-- in the order of its key. Paths and names are BYTEA because they need not be UTF-8.
-- Times are seconds since 1970. Rows that there are millions of carry no foreign keys, for speed.

CREATE TABLE workflows (
    digest TEXT PRIMARY KEY,
    document TEXT NOT NULL
);

CREATE TABLE units (
    id {id},
    uuid TEXT NOT NULL UNIQUE,
    sip_uuid TEXT NOT NULL,
    type TEXT NOT NULL,
    name BYTEA NOT NULL,
    source BYTEA NOT NULL,
    path BYTEA NOT NULL,
    moving_to BYTEA NOT NULL,
    workflow TEXT NOT NULL REFERENCES workflows (digest),
    link_id TEXT NOT NULL,
    job_id BIGINT NOT NULL,
    state TEXT NOT NULL,
    status TEXT NOT NULL,
    request TEXT NOT NULL,
    cancellable INTEGER NOT NULL,
    decision TEXT NOT NULL,
    answer TEXT NOT NULL,
    due_at DOUBLE PRECISION,
    error TEXT NOT NULL,
    aip BYTEA NOT NULL,
    dip BYTEA NOT NULL,
    created_at DOUBLE PRECISION NOT NULL,
    updated_at DOUBLE PRECISION NOT NULL,
    finished_at DOUBLE PRECISION
);
CREATE INDEX units_by_status ON units (status, id);
CREATE INDEX units_by_request ON units (request) WHERE request <> '';
CREATE INDEX units_by_sip ON units (sip_uuid);
CREATE INDEX units_by_path ON units (path);

CREATE TABLE jobs (
    id {id},
    uuid TEXT NOT NULL UNIQUE,
    unit_id BIGINT NOT NULL REFERENCES units (id),
    unit_type TEXT NOT NULL,
    link_id TEXT NOT NULL,
    name TEXT NOT NULL,
    microservice TEXT NOT NULL,
    status TEXT NOT NULL,
    exit_code INTEGER,
    note TEXT NOT NULL,
    last_file BIGINT,
    tasks_total BIGINT NOT NULL,
    tasks_done BIGINT NOT NULL,
    tasks_failed BIGINT NOT NULL,
    bytes_total BIGINT NOT NULL,
    bytes_done BIGINT NOT NULL,
    started_at DOUBLE PRECISION NOT NULL,
    ended_at DOUBLE PRECISION
);
CREATE INDEX jobs_by_unit ON jobs (unit_id, id);

-- file_number is 0 for a task that ran once for the unit. A task's UUID follows from its key.
CREATE TABLE tasks (
    job_id BIGINT NOT NULL,
    file_number BIGINT NOT NULL,
    arguments TEXT NOT NULL,
    worker TEXT NOT NULL,
    started_at DOUBLE PRECISION NOT NULL,
    ended_at DOUBLE PRECISION NOT NULL,
    exit_code INTEGER NOT NULL,
    stdout TEXT NOT NULL,
    stderr TEXT NOT NULL,
    error TEXT NOT NULL,
    PRIMARY KEY (job_id, file_number)
) {clustered};
CREATE INDEX tasks_that_failed ON tasks (job_id, file_number) WHERE exit_code <> 0;

-- state: 0 in the unit, 1 removed, 2 moved out to a store, 3 replaced by a newer row.
CREATE TABLE files (
    unit_id BIGINT NOT NULL,
    number BIGINT NOT NULL,
    uuid TEXT NOT NULL,
    path BYTEA NOT NULL,
    original BYTEA NOT NULL,
    use TEXT NOT NULL,
    size BIGINT NOT NULL,
    modified BIGINT NOT NULL,
    algorithm TEXT NOT NULL,
    checksum TEXT NOT NULL,
    format_id TEXT NOT NULL,
    format_name TEXT NOT NULL,
    format_version TEXT NOT NULL,
    source_uuid TEXT NOT NULL,
    source_event TEXT NOT NULL,
    is_directory INTEGER NOT NULL,
    state INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (unit_id, number)
) {clustered};
CREATE INDEX files_by_path ON files (unit_id, path) WHERE state = 0;

CREATE TABLE events (
    unit_id BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    file_number BIGINT NOT NULL,
    uuid TEXT NOT NULL,
    type TEXT NOT NULL,
    time TEXT NOT NULL,
    detail TEXT NOT NULL,
    outcome TEXT NOT NULL,
    note TEXT NOT NULL,
    agents TEXT NOT NULL,
    PRIMARY KEY (unit_id, file_number, ordinal)
) {clustered};

CREATE TABLE facts (
    unit_id BIGINT NOT NULL,
    file_number BIGINT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (unit_id, file_number, key)
);

CREATE TABLE warnings (
    id {id},
    unit_id BIGINT NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL
);
CREATE INDEX warnings_by_unit ON warnings (unit_id, kind, id);

-- Changes on disk that are committed but perhaps not yet made.
CREATE TABLE changes (
    unit_id BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    kind TEXT NOT NULL,
    source BYTEA NOT NULL,
    target BYTEA NOT NULL,
    position BIGINT,
    PRIMARY KEY (unit_id, ordinal)
) {clustered};
