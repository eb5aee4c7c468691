"""Who has children, and what the children take from them."""
