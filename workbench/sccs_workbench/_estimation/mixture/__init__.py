"""The edge-following estimator: a mixture of smooth curves and curves with edges."""
