"""Instances and solutions by name or path, and the cache of public instances."""
