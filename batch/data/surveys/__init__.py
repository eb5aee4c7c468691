"""What a table with a row for each person means."""
