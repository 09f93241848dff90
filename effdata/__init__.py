"""How close does a recorded population come to the best code that efficient-coding theory allows?

The public names are listed in __init__.pyi. Each is imported on first use, so the command line starts fast.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
