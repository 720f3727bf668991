"""The methods that walk cycles from the all-working state. `splitting` is their entry point."""
