"""Conditioning a fitted covariance on the sites, by one exact system or by small local ones.

A ``Fitted`` and places in its frame go in. The normal distribution at each place comes out, or draws of the field.
"""
