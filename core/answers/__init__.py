"""The questions that follow a map: change, contours, flow, curves of totals, which stations to drop, and zones.

A fitted model goes in, of which only the methods that ``model.py`` here lists are used. Shapes, figures and short
reports come out.
"""
