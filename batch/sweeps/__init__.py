"""Parameter sweeps: their design, running, storage and analysis."""
