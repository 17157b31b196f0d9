"""The default method for large problems with few flows. Nothing here has n² entries but a matrix that was given."""
