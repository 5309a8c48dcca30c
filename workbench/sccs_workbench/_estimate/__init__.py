"""From terms and cases to an estimate."""
