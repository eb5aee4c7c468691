"""Who is there at the start, and who dies, migrates and is born: by the manuscript's rules, or a real country's."""
