"""The method `cuts`, which draws outages from the steady state. `steering` is its entry point."""
