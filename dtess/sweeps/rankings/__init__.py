"""Changes to people and equipment, ranked by the loss that each removes from a sweep."""
