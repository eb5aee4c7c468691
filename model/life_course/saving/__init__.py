"""Leave a run and go on with it: snapshots, resuming and changes on the way."""
