-- A file is a name and a media type for some content. Equal content is kept once.
CREATE TABLE lazr_files (
    id {{text}} PRIMARY KEY,
    sha256 {{text}} NOT NULL,
    size BIGINT NOT NULL,
    name {{text}} NOT NULL,
    media_type {{text}} NOT NULL,
    stored {{time}} NOT NULL
);
CREATE INDEX lazr_files_by_content ON lazr_files (sha256);

CREATE TABLE lazr_chunks (
    sha256 {{text}} NOT NULL,
    number BIGINT NOT NULL,
    data {{bytes}} NOT NULL,
    PRIMARY KEY (sha256, number)
);
