"""A scenario: what it holds, how it is read, and what is uncertain in it."""
