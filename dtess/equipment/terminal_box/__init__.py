"""The risk of work on an outdoor terminal box (Wang, Dai et al. 2021)."""
