"""What users ask of a scenario: compare, explain and momentum."""
