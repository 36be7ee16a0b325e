"""Named inputs and outputs around the models."""
