"""queuesim: many-server queues with impatient customers, simulated and approximated.

The public names are those in `__all__`, listed in `__init__.pyi`. Each is imported on first use,
so that the command line starts at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
