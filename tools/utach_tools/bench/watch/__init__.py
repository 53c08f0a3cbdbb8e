"""`utach watch`."""
