-- The answers to writes that had an Idempotency-Key, kept to answer their repeats.
CREATE TABLE lazr_receipts (
    caller_id BIGINT NOT NULL,
    key {{text}} NOT NULL,
    fingerprint {{text}} NOT NULL,
    status BIGINT NOT NULL,
    content_type {{text}} NOT NULL,
    location {{text}} NOT NULL,
    body {{text}} NOT NULL,
    expires {{time}} NOT NULL,
    PRIMARY KEY (caller_id, key)
);
CREATE INDEX lazr_receipts_by_age ON lazr_receipts (expires);
