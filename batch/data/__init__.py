"""Users' own tables: read in any format, understood, and made into parameters."""
