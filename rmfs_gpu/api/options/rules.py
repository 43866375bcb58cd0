"""The options of `rmfs plan` that bind every plan: sizes, categories, units and weights."""

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from rmfs_gpu._utils import checks
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.tables import UserTables
from rmfs_gpu.io.tables.columns import NO_COLUMN
from rmfs_gpu.io.tables.source import listed
from rmfs_gpu.planning.simple_ways import fitted_slot_sizes, shelved
from rmfs_gpu.planning.supply import Supply
from rmfs_gpu.problems.storage.rules import Rules
from rmfs_gpu.warehouse.orders import Orders
from rmfs_gpu.warehouse.shelving import Shelving
from rmfs_gpu.warehouse.stock import MOST_USUAL_SIZES, Stock, size_name

_GROWTH = 0.02  # of the pods, from one try to the next, until the rules can hold


def with_cover(
    call: Call, supply: Supply, orders: Orders, set_slots: Mapping[str, int | None]
) -> dict[str, int | None]:
    """`set_slots`, and where the table sets none, those for `cover_days`."""
    if call["cover_days"] is None:
        return dict(set_slots)
    needed = supply.slots_for_cover(orders, call["cover_days"], call.notices)
    if lacking := len(supply.skus) - len(needed):
        call.notices.append(
            f"SKUs with no units_per_slot, for which cover_days is not kept: {lacking:,}"
        )
    return needed | {sku: slots for sku, slots in set_slots.items() if slots or sku not in needed}


def note_unused_groups(call: Call, groups: Mapping[str, str], apart: list[list[str]]) -> None:
    """A column of categories does nothing by itself."""
    if groups and not apart:
        call.notices.append("no categories are kept apart; name them as in apart=food,chemicals")


def shelving_and_rules(
    call: Call, tables: UserTables, supply: Supply, set_slots: Mapping[str, int | None]
) -> tuple[Shelving, Rules]:
    """For a warehouse that starts empty. By default it has just enough pods to keep the rules."""
    skus = supply.skus
    apart = sets_apart(call["apart"])
    sizes = _labels(call, tables, "size", needed=call["slot_sizes"] not in (None, NO_COLUMN))
    groups = _labels(call, tables, "group", needed=bool(apart))
    note_unused_groups(call, groups, apart)
    least = np.array([set_slots.get(sku) or 1 for sku in skus])
    by_size: Counter[str] = Counter()
    for sku, slots in zip(skus, least.tolist(), strict=True):
        if size := size_name(sizes.get(sku)):
            by_size[size] += slots
    slot_sizes = _slot_sizes(call, dict(sorted(by_size.items())))
    width = len(slot_sizes) or call["slots_per_pod"]
    shelving = Shelving.for_skus(skus, set_slots, call["pods"], width)
    limit = call["max_pod_weight"]
    if not (slot_sizes or apart or limit is not None):
        return shelving, Rules.of_empty(shelving.shape, skus)

    def rules_for(pods: int) -> Rules:
        stock = Stock.numbered(np.full((pods, width), -1), skus, first=1)
        if slot_sizes:
            stock = dataclasses.replace(
                stock, size=np.tile(np.array(slot_sizes, object), (pods, 1))
            )
        rules = Rules.of(stock, sizes if slot_sizes else {}, groups, apart)
        if limit is None:
            return rules
        return rules.with_weights(*supply.pod_weights(limit, supply.units_per_slot, stock))

    pods = shelving.shape[0]
    needed = np.repeat(np.arange(len(skus)), least)
    while shelved(rules := rules_for(pods), needed, least, np.zeros(len(skus))) is None:
        checks.require(
            pods < len(needed), "no way was found to keep the rules, with any number of pods"
        )
        pods += int(_GROWTH * pods) + 1
    checks.require(
        call["pods"] in (None, pods),
        f"no way was found to keep the rules in {call['pods']} pods; give pods={pods}",
    )
    return Shelving.for_skus(skus, set_slots, pods, width), rules


def _labels(call: Call, tables: UserTables, role: str, needed: bool) -> dict[str, str]:
    """A column that no option asks for does not stop a plan by being doubtful."""
    try:
        return tables.sku_labels(role)
    except InputError as error:
        if needed:
            raise
        call.notices.append(f"no {'category' if role == 'group' else role} is used. {error}")
        return {}


def _slot_sizes(call: Call, needed: dict[str, int]) -> list[str]:
    """Of one pod, or none if its slots take any SKU. `needed` are the slots of each size."""
    given = call["slot_sizes"]
    if given == NO_COLUMN or (given is None and not needed):
        return []
    if given is None and len(needed) > min(call["slots_per_pod"], MOST_USUAL_SIZES):
        call.notices.append(
            f"the SKUs' {len(needed):,} sizes are too many for a pod's slots, and are not used; "
            "slot_sizes lists those of a pod"
        )
        return []
    if given is None:
        fitted = fitted_slot_sizes(needed, call["slots_per_pod"])
        call.notices.append(
            f"each pod was given slots to suit the SKUs' sizes, as by slot_sizes={','.join(fitted)}"
        )
        return fitted
    sizes = listed(given, "slot_sizes")
    checks.require(needed, "slot_sizes needs skus=FILE, a table with a size column")
    checks.require(
        not call.was_given("slots_per_pod") or call["slots_per_pod"] == len(sizes),
        f"slot_sizes lists {len(sizes)} slots, but slots_per_pod={call['slots_per_pod']}",
    )
    if missing := [size for size in needed if size not in map(size_name, sizes)]:
        raise InputError(f"slot_sizes has no slot of size {missing[0]!r}, which some SKUs need")
    return sizes


def sets_apart(given: Any) -> list[list[str]]:
    """`a,b,c` keeps three categories apart, and `a:b,a:c` only two pairs. Lists do too."""
    if given is None:
        return []
    if isinstance(given, str) and given.lstrip().startswith("["):
        try:
            given = yaml.load(given, yaml.BaseLoader)
        except yaml.YAMLError:
            raise InputError(f"apart={given} cannot be read; write apart=food,chemicals") from None
    elif isinstance(given, str):
        given = re.split("[,;]", given)
    checks.require(isinstance(given, list | tuple), "apart must list categories")
    if given and all(isinstance(name, str) and ":" not in name for name in given):
        given = [given]
    sets = [names.split(":") if isinstance(names, str) else names for names in given]
    checks.require(all(isinstance(one, list | tuple) for one in sets), "apart must list categories")
    return [[str(name).strip() for name in names] for names in sets]
