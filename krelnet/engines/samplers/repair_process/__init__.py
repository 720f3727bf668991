"""What the Turnip and splitting samplers share: links come up one by one, at exponential times."""
