"""Users' own tables: one reader for every format, and the cleaning of each kind of table."""
