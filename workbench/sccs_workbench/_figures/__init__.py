"""Figures as plain descriptions, and the two renderers that draw them.

Neither Bokeh nor Matplotlib is imported until something is drawn.
"""
