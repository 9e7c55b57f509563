"""The hypergraphs that a server holds, apart from HTTP.

`Service` names them. Each `HostedHypergraph` is used from the event loop, and passes transactions
to its `Writer`, the only thread that touches its `DurableSparsifier`: the engine with its store.
"""
