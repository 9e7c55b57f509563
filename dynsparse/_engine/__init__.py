"""The live engine of Forster, Goranci and Momeni.

`level`, `stack` and `counter` are their Algorithms 3, 4 and 5. `ledger` keeps the ids and the
exact weights, and `live` joins the two behind the public class.
"""
