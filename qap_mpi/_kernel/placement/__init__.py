"""The search that places a large sparse graph."""
