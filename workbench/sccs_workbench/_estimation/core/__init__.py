"""The model frame, Newton's method, and the choice of lambda."""
