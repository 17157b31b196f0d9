"""The search that keeps sizes, rules between facilities and further terms."""
