"""Numbers by their dotted names, which may reach inside tables and lists: constant_yields.snia.Fe, imf_slopes.1."""

import copy
from collections.abc import Mapping
from typing import Any

from pydantic.fields import FieldInfo

from gce.errors import InputError, Unrecognised
from gce.settings.base import Settings, types_of, unknown_setting


def setting_of(name: str, fields: Mapping[str, FieldInfo]) -> tuple[str, list[str]]:
    """The setting that holds `name`, and the keys below it."""
    keys = name.split(".")
    for end in range(len(keys), 0, -1):
        if (setting := ".".join(keys[:end])) in fields:
            if keys[end:] and not {dict, tuple} & types_of(fields[setting]):
                raise Unrecognised(f"{setting} has no parts", name)
            return setting, keys[end:]
    raise Unrecognised(unknown_setting(name, fields), name)


def with_entry(values: dict[str, Any], name: str, value: Any, fields: Mapping[str, FieldInfo]) -> dict[str, Any]:
    """Unchecked `values` by dotted name, with this one set. The rest of its table or list stays, defaults included."""
    setting, keys = setting_of(name, fields)
    if not keys:
        return values | {setting: value}

    def put(holder: Any, key: str, *below: str) -> Any:
        if isinstance(holder, list | tuple):
            if not key.isdecimal() or int(key) >= len(holder):
                raise InputError(f"has no entry {key}; the list has {len(holder)}, counted from 0", name)
            items = list(holder)
            items[int(key)] = put(items[int(key)], *below) if below else value
            return items
        if not isinstance(holder, dict | None):
            raise InputError(f"has no entry {key}", name)
        return (holder or {}) | {key: put((holder or {}).get(key), *below) if below else value}

    return values | {setting: put(copy.deepcopy(values.get(setting, fields[setting].default)), *keys)}


def entry_of(holder: Any, name: str) -> Any:
    """From checked settings; None if they have no such entry."""
    for key in name.split("."):
        holder = holder[int(key)] if isinstance(holder, tuple) else dict(holder or {}).get(key)
    return holder


def as_tree(names: list[str]) -> dict[str, Any]:
    """Nested keys, with each name's position at its end."""
    tree: dict[str, Any] = {}
    for position, name in enumerate(names):
        *sections, leaf = name.split(".")
        branch = tree
        for key in sections:
            branch = branch.setdefault(key, {})
        branch[leaf] = position
    return tree


def changed(holder: Any, tree: dict[str, Any], values: list[float]) -> Any:
    """A copy of checked settings with other numbers, which must be within their ranges. Cross-checks run again."""
    old: Any = holder.__dict__ if isinstance(holder, Settings) else holder
    new: dict[Any, Any] = {}
    for key, below in tree.items():
        place = int(key) if isinstance(holder, tuple) else key
        new[place] = changed(old[place], below, values) if isinstance(below, dict) else values[below]
    if isinstance(holder, Settings):
        holder = holder.model_copy(update=new)
        holder.check()
        return holder
    return holder | new if isinstance(holder, dict) else tuple(new.get(i, item) for i, item in enumerate(holder))
