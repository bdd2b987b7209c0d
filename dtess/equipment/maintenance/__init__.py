"""Imperfect periodic maintenance (Bao et al. 2016, section 4)."""
