"""The distribution of BMI, by age and sex."""
