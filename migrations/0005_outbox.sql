-- Notifications that are still to be sent, one row for each channel. A channel is named by its key in the
-- settings, so that no URL or password lies here. news and settled are JSON.
CREATE TABLE outbox (
    id {id},
    channel TEXT NOT NULL,
    news TEXT NOT NULL,
    settled TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    created_at DOUBLE PRECISION NOT NULL,
    due_at DOUBLE PRECISION NOT NULL
);
CREATE INDEX outbox_by_channel ON outbox (channel, id);
CREATE INDEX outbox_by_due ON outbox (due_at);
