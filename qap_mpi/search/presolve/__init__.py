"""What is done to a problem before any engine sees it: reductions, and a first layout that keeps the rules."""
