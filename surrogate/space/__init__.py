"""Inputs and the constraints between them."""
