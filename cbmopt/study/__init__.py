"""Studies over many problems."""

import lazy_loader

# The names in __init__.pyi load on first use, so a worker imports only the problem that it solves.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
