"""Reliability indices: how often and how much load goes unserved, with outages that overlap."""
