"""What the families share to fit, choose and test their models."""
