"""Pictures of results, as matplotlib axes, and a one-page report for a manager."""

import lazy_loader

# The public names are listed in __init__.pyi, so that matplotlib loads with the first plot.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
