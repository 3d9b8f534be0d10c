-- What each transaction did to each logged entry. The feed follows position, which has no gaps. On
-- PostgreSQL it is null until the change has been committed, since ids commit out of order.
-- The highest id is never pruned, so SQLite needs no AUTOINCREMENT, which would cost each commit a page.
CREATE TABLE lazr_changes (
    id {{if postgres}}{{id}}{{else}}INTEGER PRIMARY KEY{{end}},
    position BIGINT,
    micros BIGINT NOT NULL,
    type {{text}} NOT NULL,
    entry_key {{text}} NOT NULL,
    kind {{text}} NOT NULL,
    account_id BIGINT NOT NULL,
    detail {{text}} NOT NULL
);
CREATE UNIQUE INDEX lazr_changes_in_order ON lazr_changes (position);
CREATE INDEX lazr_changes_by_entry ON lazr_changes (type, entry_key, id);

-- The first row is always blank. It is where the oldest good cursor stands.
INSERT INTO lazr_changes (position, micros, type, entry_key, kind, account_id, detail) VALUES (0, 0, '', '', '', 0, '{}');

-- Old rows that are many, and that several changes of one transaction may need.
CREATE TABLE lazr_change_rows (
    name {{text}} PRIMARY KEY,
    micros BIGINT NOT NULL,
    images {{text}} NOT NULL
);
CREATE INDEX lazr_change_rows_by_age ON lazr_change_rows (micros);

-- What cursors are sealed with. It is in no backup, so after a restore the earlier cursors are refused.
-- lazr:transient lazr_change_key
CREATE TABLE lazr_change_key (
    id BIGINT PRIMARY KEY,
    secret {{text}} NOT NULL
);
