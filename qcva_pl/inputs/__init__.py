"""Reading cases from case files, market exports and DataFrames.

The names load on first use, so that reading a plain table does not load the finance behind cases.
"""

import lazy_loader

# The stub beside this file lists the public names, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
