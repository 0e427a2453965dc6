-- The cards that failed, in the order in which they went to the bin. The table is made for the first
-- of them. It is optional in version 1, so a release that does not know it can share the file.

CREATE TABLE IF NOT EXISTS binned (id TEXT NOT NULL, uid BLOB) STRICT;
CREATE INDEX IF NOT EXISTS binned_by_id ON binned (id);
