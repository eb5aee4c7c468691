"""Reading and writing Kinweight's own files."""
