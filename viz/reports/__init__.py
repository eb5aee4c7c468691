"""Reports in HTML, and the sentences and tables that they share with the terminal."""
