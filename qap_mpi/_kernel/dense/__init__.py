"""The search on full matrices: its constructions, local searches and methods. The source is in ext/dense/."""
