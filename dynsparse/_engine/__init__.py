"""The live engine of Forster, Goranci and Momeni.

`level`, `stack` and `counter` are their Algorithms 3, 4 and 5. They know arcs by number alone.
"""
