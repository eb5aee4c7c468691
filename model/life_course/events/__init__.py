"""What happens to a cohort in a step."""
