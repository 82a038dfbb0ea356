"""The `runoff` family: from rain to flow or level."""
