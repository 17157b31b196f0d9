"""Step 2. Each form gives the rows and columns their roles and states its evidence, or declines with a reason."""
