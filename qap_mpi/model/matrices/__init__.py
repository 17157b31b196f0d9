"""The forms in which a matrix is held: in full, as a list of entries, or as a formula."""
