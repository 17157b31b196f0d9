"""The compiled parts of the placement engine, which places a large sparse graph."""
