"""The knapsack problem with conflicts (DCKP), and its functions ``solve``, ``run`` and ``select``."""
