"""A tree of compiled steps, whose figures equal those of the nodes that it stands for.

It has no states and no words. Importing its modules imports Numba.
"""
