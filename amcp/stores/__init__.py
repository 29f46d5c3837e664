"""Where packages lie. `store.Store` is the one interface; `opening` gives the store of a location.

A store is a layout (`quad_store`, `ocfl`) on a medium (`folder`, `bucket`).
"""
