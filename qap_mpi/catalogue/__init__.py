"""The catalogue of public instances: their names and best known costs, and the cache of their files."""
