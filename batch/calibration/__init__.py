"""Find the values of a scenario's uncertain parameters that agree with what a user has measured."""
