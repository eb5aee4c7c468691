"""The diet model of Hong and colleagues (2015)."""
