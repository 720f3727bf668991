"""Run a study's `tasks`, here or on a `cluster`, and keep them in a `results_file`. `study` leads."""
