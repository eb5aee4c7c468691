"""Discrete generations, after Aldea, García-Aguirre, Daza and Palloni (2023): as matrices and as agents."""
