"""ConvSCCS: daily lags under total-variation and group-lasso penalties."""
