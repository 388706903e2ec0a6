"""A branch and bound compiled with numba, with a colouring bound or the linear relaxation.

``heuristics.local_search`` defines the terms *packing*, *price*, *worth* and *work*.
"""
