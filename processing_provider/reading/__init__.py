"""Layers and parameters to what the core takes."""
