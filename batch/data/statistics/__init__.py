"""What a table of published statistics means."""
