"""From demographic statistics to a scenario's parameters."""
