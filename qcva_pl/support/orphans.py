"""Ending a worker process with its parent. This imports quickly, so the watch starts early."""

import os
import threading
import time

_SECONDS_BETWEEN_LOOKS = 0.1


def end_with(parent: int) -> None:
    """An orphan would keep its run folder locked, and go on paying for jobs."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    # Windows keeps reporting a dead parent, or a launcher in its place.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
