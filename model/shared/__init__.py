"""What all models share. Nothing here knows any one model."""
