"""Instances of the knapsack problem with conflicts: file formats, generators, features and the split."""

import pkgutil

# Modules in a user's own folder of this name stay importable.
__path__ = pkgutil.extend_path(__path__, __name__)
