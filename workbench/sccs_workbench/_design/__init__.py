"""From components to the arrays that the likelihood sums over."""
