"""Rankings, pairwise weights, and the readers that make them."""
