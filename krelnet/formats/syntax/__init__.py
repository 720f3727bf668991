"""From bytes to text, cells, elements and numbers. Other packages may use `source` and `values`."""
