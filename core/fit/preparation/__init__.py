"""The data, cleaned and standardised, on a plane or on the globe."""
