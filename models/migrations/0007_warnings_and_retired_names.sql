ALTER TABLE packages ADD COLUMN summary {{text}} NOT NULL DEFAULT '';
ALTER TABLE packages ADD COLUMN warnings {{text}} NOT NULL DEFAULT '[]';
ALTER TABLE releases ADD COLUMN warnings {{text}} NOT NULL DEFAULT '[]';

-- The names of deleted teams, which nobody may have again.
CREATE TABLE retired_names (
    name {{text}} NOT NULL PRIMARY KEY
);
