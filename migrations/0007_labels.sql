-- What people know a package by; its name is the one that is safe in a file system.
-- title and accession are NULL until the package has been indexed with them. A rebuild does that for earlier ones.
ALTER TABLE packages ADD COLUMN given_name BYTEA NOT NULL DEFAULT '';
ALTER TABLE packages ADD COLUMN title TEXT;
ALTER TABLE packages ADD COLUMN accession TEXT;
UPDATE packages SET given_name = (SELECT name FROM units WHERE units.id = packages.unit_id)
WHERE unit_id IN (SELECT id FROM units);

-- The first page asks for these each time it is shown.
CREATE INDEX packages_damaged ON packages (id) WHERE intact = 0;
