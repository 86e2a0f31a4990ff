"""Fields that a dataclass gained after a release, whose stored documents must not change."""

from dataclasses import Field, fields
from typing import Any

FORMAT_3 = {"format": 3}


def written_fields(owner: Any) -> list[Field]:
    """A dataclass's fields, less those marked ``FORMAT_3`` that are left at their defaults."""
    return [
        each
        for each in fields(owner)
        if each.metadata != FORMAT_3 or getattr(owner, each.name) != each.default
    ]
