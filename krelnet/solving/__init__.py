"""`solve` runs a row of the table of `methods`. For `auto`, `choice` picks among the `routes`."""
