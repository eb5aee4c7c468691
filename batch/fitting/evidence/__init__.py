"""What surveys and published tables say of BMI."""
