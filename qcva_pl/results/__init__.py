"""What a run found: the CVA at each stage, its errors, its profile and its cost."""
