"""All that turns the sources and the store into the inputs of a series."""
