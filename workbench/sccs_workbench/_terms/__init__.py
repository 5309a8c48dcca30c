"""What a model is made of: terms, and the components that they place on each case."""
