"""A Table as one web page that opens offline. Python words every figure; the script only shows them."""
