"""The REST service of dynsparse. Its public face is `dynsparse serve` and the HTTP API.

A request passes `_http` (who may ask, and how much), reaches a route in `_routes`, and is served
by a hypergraph of `_hosting`, which keeps its arcs in `_storage`.
"""

__all__: list[str] = []
