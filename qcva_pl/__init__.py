"""Credit Valuation Adjustment by quantum amplitude estimation."""

from pathlib import Path

import lazy_loader

__version__ = "0.3.0"

# In a checkout, training/, estimators/ and hardware/ lie beside this folder, not inside it.
if not (Path(__file__).parent / "training").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

# The stub beside this file lists the public names, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# The subpackages stay out, or `import *` would replace a user's own `training`.
__all__ = [name for name in __all__ if not any(Path(top, name).is_dir() for top in __path__)]
