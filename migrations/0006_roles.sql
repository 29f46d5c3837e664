-- Before there were roles, every user could do everything.
ALTER TABLE users ADD COLUMN role TEXT NOT NULL DEFAULT 'admin';

-- Who did what. The subject's name is copied, so that a line still reads after its subject has gone.
CREATE TABLE activity (
    id {id},
    done_at DOUBLE PRECISION NOT NULL,
    user_name TEXT NOT NULL,
    deed TEXT NOT NULL,
    subject_type TEXT NOT NULL,
    subject_uuid TEXT NOT NULL,
    subject_name TEXT NOT NULL,
    detail TEXT NOT NULL
);
CREATE INDEX activity_by_user ON activity (user_name, id);
