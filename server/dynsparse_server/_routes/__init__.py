"""The routes. Each module has a `router`, which `_app` lists."""
