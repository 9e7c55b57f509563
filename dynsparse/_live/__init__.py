"""`DynamicSparsifier`, which joins the ledger to the engine."""
