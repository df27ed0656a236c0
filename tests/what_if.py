"""Work the map's controls, and run again the scenario that its copied lines make."""

import re
import tomllib

import numpy as np
import tomli_w


def settle(page):
    page.wait_for_selector("body[data-busy='false']", state="attached")


def set_controls(page, settings):
    """Take, by the id of each control, the start of an option's label or the text to type."""
    for name, value in settings.items():
        control = page.locator(f"#{name}")
        if name.startswith("background"):
            control.fill(value)
        else:
            option = control.get_by_text(re.compile(f"^{value}"))
            control.select_option(label=option.first.inner_text())
    settle(page)


def copied_lines(page):
    page.click("#copy")
    return page.input_value("#lines")


def with_lines(path, lines):
    """Write a scenario in which the changes of the lines' case are made by hand, and return its path."""
    keys = tomllib.loads(path.read_text(encoding="utf-8"))
    (case,) = tomllib.loads(lines)["cases"]
    for train in keys["trains"]:
        train |= case.get("change", {}).get(train["name"], {})
    for key, value in case.get("assessment", {}).items():
        if isinstance(value, dict):
            value = keys["assessment"].get(key, {}) | value
        keys["assessment"][key] = value
    keys.pop("cases", None)
    changed = path.with_name("changed.toml")
    changed.write_text(tomli_w.dumps(keys), encoding="utf-8")
    return changed


def shown_hq(page, layer):
    """Return the HQ behind each place's colour."""
    return np.array(page.evaluate("layer => [...window.corridorShown[layer]]", layer), float)
