"""One generation of births to real women's histories, after Dawson et al. (2013)."""
