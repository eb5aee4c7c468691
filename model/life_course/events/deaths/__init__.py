"""Who dies, and how that depends on BMI."""
