-- Only hashes of secrets are kept. A user without a password cannot sign in, but has a key.
CREATE TABLE users (
    id {id},
    name TEXT NOT NULL UNIQUE,
    password_hash TEXT NOT NULL,
    key_hash TEXT NOT NULL,
    created_at DOUBLE PRECISION NOT NULL
);

CREATE TABLE sessions (
    token_hash TEXT PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    expires_at DOUBLE PRECISION NOT NULL
);

-- part is 'Transfer' or 'SIP': the API hides the two halves of a deposit separately.
CREATE TABLE hidden_units (
    unit_id BIGINT NOT NULL,
    part TEXT NOT NULL,
    hidden_at DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (unit_id, part)
);

CREATE TABLE idempotency_keys (
    user_name TEXT NOT NULL,
    key TEXT NOT NULL,
    request_hash TEXT NOT NULL,
    unit_uuid TEXT NOT NULL,
    PRIMARY KEY (user_name, key)
);
