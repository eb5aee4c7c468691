"""What users ask of a scenario: compare and explain."""
