"""From terms and cases to coefficients: the model frame, solvers, smoothing and corrections.

There are three layers. `core` maximises a penalised likelihood. On it stand `mixture`, `convsccs`
and `corrections`, which do not know each other. The modules here make an `Estimate` with those,
and `estimator` picks the method that a model asks for.
"""
