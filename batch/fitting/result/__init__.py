"""The fitted scenario, its checks, and what it assumes."""
