-- Who has stored each file, for their quota. A foreign key would keep the file from being swept.
CREATE TABLE lazr_file_owners (
    owner_id BIGINT NOT NULL,
    file_id {{text}} NOT NULL,
    -- Until when the upload may be under way, and the file be needed though nothing refers to it.
    held_until {{time}} NOT NULL,
    PRIMARY KEY (owner_id, file_id)
);
CREATE INDEX lazr_file_owners_by_file ON lazr_file_owners (file_id);
