"""Models that hand a changed record to another model, and change its forecast back."""
