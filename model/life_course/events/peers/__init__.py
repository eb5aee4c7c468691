"""How peers change a young adult's habits."""
