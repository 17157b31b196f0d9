"""Step 1. Containers as cells, and formats with a specification as what it says they hold."""
