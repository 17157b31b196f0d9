"""The lifted bound, and the tree that it closes. docs/lifted-bound.md explains the method."""
