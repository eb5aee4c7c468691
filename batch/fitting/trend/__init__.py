"""How obesity has moved, and how it will."""
