"""A file or a folder for each family of models."""
