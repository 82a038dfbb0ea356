"""The order of a run: series in groups, and groups in waves, each after those that drive it."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import TopologicalSorter

import numpy as np

# For each series, the others that it names.
Links = Mapping[str, Collection[str]]
Group = list[str]


def _components(names: Sequence[str], links: Links, mutual: bool) -> dict[str, int]:
    """A number for each name, shared by those that lead to one another along the links.

    Unless `mutual`, a link counts in both directions.
    """
    places = {name: k for k, name in enumerate(names)}
    pairs = [(places[name], places[other]) for name, others in links.items() for other in others]
    if not pairs:
        return places
    from scipy.sparse import coo_array, csgraph  # slow to import, and most runs have no link

    graph = coo_array((np.ones(len(pairs)), np.transpose(pairs)), (len(names), len(names)))
    numbers = csgraph.connected_components(graph, connection="strong" if mutual else "weak")[1]
    return dict(zip(names, numbers.tolist(), strict=True))


def waves(names: Sequence[str], drivers: Links, references: Links) -> list[list[Group]]:
    """The groups of each wave, in the order of `names`. A link to any other series is passed over.

    Series that name one another as references are a group. Groups that drive one another are in
    the same wave, so each has only the other's past.
    """
    known = set(names)
    drivers, references = (
        {name: known.intersection(others) for name, others in links.items() if name in known}
        for links in (drivers, references)
    )
    group_of = _components(names, references, mutual=False)
    groups: dict[int, Group] = defaultdict(list)
    for name in names:
        groups[group_of[name]].append(name)
    first_of = {name: groups[group_of[name]][0] for name in names}
    needs: dict[str, set[str]] = {group[0]: set() for group in groups.values()}
    for name, others in drivers.items():
        needs[first_of[name]].update(first_of[other] for other in others)
    circle_of = _components(list(needs), needs, mutual=True)
    earlier: dict[int, set[int]] = {circle: set() for circle in circle_of.values()}
    for first, others in needs.items():
        earlier[circle_of[first]] |= {circle_of[other] for other in others} - {circle_of[first]}
    depths: dict[int, int] = {}
    for circle in TopologicalSorter(earlier).static_order():
        depths[circle] = 1 + max((depths[other] for other in earlier[circle]), default=-1)
    found: list[list[Group]] = [[] for _ in set(depths.values())]
    for group in groups.values():
        found[depths[circle_of[group[0]]]].append(group)
    return found
