"""Figures of what a command finds, a module for each."""
