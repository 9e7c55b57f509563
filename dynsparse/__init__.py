"""Fully dynamic spectral sparsification of weighted directed hypergraphs.

>>> live = DynamicSparsifier(epsilon=0.25, seed=1)
>>> arc = live.insert(["a", "b"], ["c"], weight=2.0)
>>> live.sparsifier().cut({"a"})
2.0
"""

import lazy_loader

__version__ = "0.1.0"

# The names are in __init__.pyi. Each is imported when it is first used, because most load NumPy
# and Numba, which the client and `dynsparse --help` do without.
__getattr__, _, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted(set(_names) - {"cluster", "convert", "digraphs", "generators"})


def __dir__() -> list[str]:
    return [*__all__, "__version__"]  # Not the subpackages, which `help` would import.
