"""All that turns circuits into counts: PennyLane devices, IBM, Q-CTRL, recordings and replay.

Qiskit is imported only when a Qiskit device or backend is used, and replay needs no PennyLane.
"""

import lazy_loader

# The stub beside this file lists the public names, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
