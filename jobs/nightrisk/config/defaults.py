"""Settings that an earlier release stored, whose keys and defaults may differ from today's."""

from typing import Any

from pydantic import BaseModel

from nightrisk.config.portfolio import RunSettings

FORMER_DEFAULTS: dict[tuple[str, str], Any] = {("model", "scale_gaps"): False}
"""By section and key, what release 0.1 did when a key was omitted, where today's default differs.

That covers a changed default, and a new key whose default is not the old behaviour.
"""


def stored_settings(document: dict[str, Any]) -> RunSettings:
    """A run's settings from their JSON. A key that is absent means what release 0.1 did."""
    for (section, key), value in FORMER_DEFAULTS.items():
        document = document | {section: {key: value} | document.get(section, {})}
    return RunSettings.model_validate(document)


def is_unchanged(stored: RunSettings, today: RunSettings) -> bool:
    """Whether the user changed nothing. An omitted key whose default has moved is no change."""
    for (name, key), value in FORMER_DEFAULTS.items():
        section: BaseModel = getattr(today, name)
        if key not in section.model_fields_set and getattr(getattr(stored, name), key) == value:
            today = today.model_copy(update={name: section.model_copy(update={key: value})})
    return stored.model_dump() == today.model_dump()
