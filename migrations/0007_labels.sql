-- What people know a package by. Its name is the one that is safe in a file system.
-- given_name is empty until the package has been indexed with these, which a rebuild does for earlier ones.
ALTER TABLE packages ADD COLUMN given_name TEXT NOT NULL DEFAULT '';
ALTER TABLE packages ADD COLUMN title TEXT NOT NULL DEFAULT '';
ALTER TABLE packages ADD COLUMN accession TEXT NOT NULL DEFAULT '';

-- The first page asks for these each time it is shown.
CREATE INDEX packages_damaged ON packages (id) WHERE intact = 0;
