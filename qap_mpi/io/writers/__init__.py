"""Writing files whole, locking them, and the forms in which other programs take a result."""
