"""What a column means: its role by its name, its unit, and its values."""
