"""What can be set, by the part of life that it concerns; and what is refused or remarked on."""
