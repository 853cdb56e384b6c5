"""Settings for a user's own copy of the firmware, which may date from an earlier release."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from lazynode_hil.errors import InputError
from lazynode_hil.firmware import Firmware
from lazynode_hil.runners.interpreter import Interpreter


def features_of(firmware: Firmware) -> tuple[str, ...]:
    """What decides a policy's rule. A live node says no hello, so its files have to tell."""
    return ("forecast2",) * ("policies/forecast1.py" in firmware.sources())


def settings_for(
    firmware: Firmware, settings: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Leaves out the defaults that this firmware refuses. What was `given` cannot be left out."""
    kept = deepcopy(dict(settings))
    if kept["policy"] == "forecast1" and not features_of(firmware):
        kept["policy"] = "forecast"
    while True:
        try:
            interpreter = Interpreter(firmware.package_dir.parent, 64)
            interpreter.load("lazynode.live.config").validate(deepcopy(kept))
        except Exception as error:  # whatever else is wrong shows when the node boots
            if not (unknown := re.match(r"(?:(\w+)\.)?(\w+) is no setting", str(error))):
                return kept
            section, name = unknown.groups()
            if name == "guard_slack":
                raise InputError(
                    f"the live node of the firmware in {firmware.package_dir} has no guard; "
                    "leave the guard out, or use a later firmware"
                ) from error
            if name in (given.get(section, {}) if section else given):
                raise InputError(
                    f"the firmware in {firmware.package_dir} is older than the setting "
                    f"{unknown[0].partition(' ')[0]}"
                ) from error
            del (kept[section] if section else kept)[name]
        else:
            return kept
