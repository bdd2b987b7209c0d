"""A base dispatch that is secure against every single outage."""
