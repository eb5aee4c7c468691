"""What is kept of each step: statistics, life courses and snapshots."""
