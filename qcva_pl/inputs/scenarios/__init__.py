"""Reading the values that another engine simulated."""
