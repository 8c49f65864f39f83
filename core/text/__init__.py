"""Text as people and laboratories write it: numbers, results with their limits and units, and dates.

A column of strings goes in, and values come out. What could be read in two ways is refused.
"""
