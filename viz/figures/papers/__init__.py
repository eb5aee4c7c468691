"""The papers' figures, redrawn from our runs."""
