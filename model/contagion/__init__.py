"""The contagion model of Ejima and colleagues (2018)."""
