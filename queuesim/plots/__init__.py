"""Pictures. Each function takes results and an optional Axes, and returns the Axes.

Those that need several panels return the Figure. The public names are in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
