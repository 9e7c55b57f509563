"""The hypergraphs that a server holds, apart from HTTP.

`Service` names them. Each `Hosted` is used from the event loop, and passes work to its `Writer`,
the only thread that touches its `Durable`: the engine together with its store.
"""
