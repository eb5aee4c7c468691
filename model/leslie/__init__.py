"""The matrix model of Aldea and colleagues (2023). Its rules are those of `generations`."""
