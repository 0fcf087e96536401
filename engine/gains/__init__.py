"""Gains that follow the sound: band levels from a filter bank, and a short filter that is new in every frame.

NumPy takes a buffer when an operation mixes types, broadcasts or walks several rows. So on the audio thread all
arithmetic here is on whole contiguous arrays, with its constants tiled beforehand, and only copies change a shape.
"""
