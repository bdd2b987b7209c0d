"""The forced outage rate under human error (Wang and Hu)."""
