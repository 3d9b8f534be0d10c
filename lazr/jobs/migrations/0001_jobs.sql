-- The record of each job, in types that both databases have.
CREATE TABLE lazr_jobs (
    id {{id}},
    kind {{text}} NOT NULL,
    arguments {{text}} NOT NULL,
    periodic BOOLEAN NOT NULL,
    -- The row of river_job that stands for its next or present attempt; NULL once it has finished.
    ticket BIGINT UNIQUE,
    failures BIGINT NOT NULL,
    interruptions BIGINT NOT NULL,
    -- Whom it runs as, if anyone, and the most rights that it has.
    caller_id BIGINT,
    rights {{text}} NOT NULL,
    as_admin BOOLEAN NOT NULL,
    operation {{text}} NOT NULL,
    created {{time}} NOT NULL,
    due {{time}} NOT NULL,
    finished {{time}},
    outcome {{text}} NOT NULL,
    http_status BIGINT,
    location {{text}},
    result {{text}},
    error_code {{text}},
    error {{text}}
);
CREATE UNIQUE INDEX lazr_jobs_one_of_each_period ON lazr_jobs (kind) WHERE periodic AND ticket IS NOT NULL;
CREATE INDEX lazr_jobs_by_caller ON lazr_jobs (caller_id, id) WHERE caller_id IS NOT NULL;
CREATE INDEX lazr_jobs_by_end ON lazr_jobs (finished) WHERE finished IS NOT NULL;

-- The uploads that unfinished jobs need, which are thus not swept.
CREATE TABLE lazr_job_files (
    job_id BIGINT NOT NULL REFERENCES lazr_jobs (id) ON DELETE CASCADE,
    file_id {{text}} NOT NULL REFERENCES lazr_files (id),
    PRIMARY KEY (job_id, file_id)
);
CREATE INDEX lazr_job_files_by_file ON lazr_job_files (file_id);

-- River's queue, as its version 8 has it. Its values cannot cross between the databases, so
-- workers fill it again from lazr_jobs after a restore.
-- lazr:transient river_job
{{if postgres}}
CREATE TYPE river_job_state AS ENUM ('available', 'cancelled', 'completed', 'discarded', 'pending', 'retryable', 'running', 'scheduled');
{{end}}
CREATE TABLE river_job (
    id {{id}},
    kind TEXT NOT NULL,
    queue TEXT NOT NULL,
    priority SMALLINT NOT NULL,
    attempt SMALLINT NOT NULL DEFAULT 0,
    max_attempts SMALLINT NOT NULL,
    args JSONB NOT NULL,
    metadata JSONB NOT NULL,
{{- if postgres}}
    state river_job_state NOT NULL,
    created_at TIMESTAMPTZ NOT NULL,
    scheduled_at TIMESTAMPTZ NOT NULL,
    attempted_at TIMESTAMPTZ,
    finalized_at TIMESTAMPTZ,
    attempted_by TEXT[],
    errors JSONB[],
    tags VARCHAR(255)[] NOT NULL,
    unique_key BYTEA,
    unique_states BIT(8)
{{- else}}
    state TEXT NOT NULL,
    created_at TIMESTAMP NOT NULL,
    scheduled_at TIMESTAMP NOT NULL,
    attempted_at TIMESTAMP,
    finalized_at TIMESTAMP,
    attempted_by JSONB,
    errors JSONB,
    tags JSONB NOT NULL,
    unique_key BLOB,
    unique_states INTEGER
{{- end}}
);
CREATE INDEX river_job_in_order ON river_job (state, queue, priority, scheduled_at, id);

-- No ticket has a unique key, but River's INSERT names an index of this form.
{{if postgres}}
CREATE FUNCTION river_job_state_in_bitmask(states BIT(8), state river_job_state) RETURNS BOOLEAN
    LANGUAGE SQL IMMUTABLE AS 'SELECT states IS NOT NULL AND state IS NOT NULL';
CREATE UNIQUE INDEX river_job_unique ON river_job (unique_key) WHERE unique_key IS NOT NULL;
{{else}}
CREATE UNIQUE INDEX river_job_unique ON river_job (unique_key);
{{end}}
