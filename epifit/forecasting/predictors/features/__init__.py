"""What `auto`'s network is shown of a region at the origin. Each file has the features of one step of the method.

z is the scale that `pooling/panel.py` describes, a growth is a period's change in z, and a period is a week or a month.
"""
