"""People: how each has done, the profile that fits them, and what they put at risk."""
