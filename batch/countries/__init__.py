"""Any country by its name: download the public tables, fit them, and keep the result."""
