"""The likelihood, its maximum and the choice of smoothing. Arrays in, arrays out."""
