"""Assignments: `hand_out` makes starters from a master script, and `grade` marks what comes back.

Masters and handouts import their few helpers from `checks`. The other modules are private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"grading": ["grade"], "handouts": ["hand_out"]}
)
