"""The graph of chains and links: its model, its checks, and the answers given in advance."""
