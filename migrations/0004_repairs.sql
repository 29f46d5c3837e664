-- Each attempt to mend one copy of a package. It is entered before anything is touched, so finished_at
-- stays empty for one that was cut short. mended and removed are JSON lists of paths in the package.
CREATE TABLE repairs (
    id {id},
    package_id BIGINT NOT NULL REFERENCES packages (id),
    begun_by TEXT NOT NULL,
    begun_at DOUBLE PRECISION NOT NULL,
    finished_at DOUBLE PRECISION,
    mended TEXT NOT NULL,
    removed TEXT NOT NULL,
    set_aside BYTEA NOT NULL
);
CREATE INDEX repairs_by_package ON repairs (package_id, id);
CREATE INDEX packages_by_location ON packages (location, id);
