"""Judging an attempt: the best play, what each step cost, harm, security and the score."""
