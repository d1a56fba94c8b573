"""Connected components, computed on the arrays of each rank's `Share`, for the programs that need them.

Union-find joins what each rank can see into pieces. Pieces on different ranks then hook onto lesser neighbours and
take shortcuts to their roots, as in FastSV (Zhang, Azad and Hu, arXiv 1910.05971). Two rounds at least halve the
number of pieces, so the rounds grow with log n and not with the diameter.
"""

from collections import Counter
from typing import Any

import numpy as np

from pregel import Min, Share, Sum, compiled

_EVERY_EDGE = np.empty(0, bool)
_WORTH_SAMPLING = 6  # the mean degree above which sampling the edges first saves time


def least_connected_ids(share: Share, usable: np.ndarray = _EVERY_EDGE) -> np.ndarray:
    """Collective: for each vertex, the least id that it is joined to. `usable` is a mask of the edges."""
    owned = len(share.ids)
    leaders = _local_leaders(share.offsets, share.targets, usable, share.ids, share.num_places)
    parents = share.ids[leaders[:owned]]
    higher, lower = _links(leaders, share.with_ghosts(parents), owned)
    hooked = _hook_pieces(share, parents, higher, lower)
    _shortcut(share, parents, hooked)
    return parents[leaders[:owned]]


def _hook_pieces(share: Share, parents: np.ndarray, higher: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Hook roots onto lesser ones until no link joins two trees. Return the places that are no longer roots."""
    roots, hooked = np.flatnonzero(parents == share.ids), [np.arange(0)]
    while any(share.allgather(len(higher))):
        share.combine(parents, higher, lower, Min)
        is_root = parents[roots] == share.ids[roots]
        hooked.append(roots[~is_root])
        roots = roots[is_root]
        _shortcut(share, parents, hooked[-1])
        ends = share.fetch(parents, np.concatenate([higher, lower])).reshape(2, -1)
        ends = ends[:, ends[0] != ends[1]]
        higher, lower = ends.max(axis=0), ends.min(axis=0)
    return np.concatenate(hooked)


def _shortcut(share: Share, parents: np.ndarray, places: np.ndarray) -> None:
    """Point these places at their roots, doubling the distance covered each time."""
    while any(share.allgather(len(places))):
        grandparents = share.fetch(parents, parents[places])
        moved = grandparents != parents[places]
        parents[places] = grandparents
        places = places[moved]


@compiled
def _local_leaders(offsets: np.ndarray, targets: np.ndarray, usable: np.ndarray, ids: np.ndarray, places: int) -> Any:
    """For each place, ghosts too, the place of the least owned id in its piece. A ghost on its own leads itself."""
    up = np.arange(places, dtype=np.uint32)
    # A first pass over two edges of each vertex joins most of a giant component to place 0, a hub. The second pass
    # skips that component: an edge that leaves it is seen from its other end, provided that there are no ghosts
    # (Afforest: Sutton, Ben-Nun and Barak, 2018).
    samples = places == len(ids) and len(targets) > _WORTH_SAMPLING * places
    for is_sample in (True, False):
        if is_sample and not samples:
            continue
        most = 2 if is_sample else len(targets)
        for place in range(len(ids)):
            root = _root(up, np.uint32(place))
            if samples and not is_sample and root == 0:
                continue
            for edge in range(np.uint64(offsets[place]), np.uint64(min(offsets[place + 1], offsets[place] + most))):
                target = targets[edge]
                if up[target] != root and (len(usable) == 0 or usable[edge]):
                    other = _root(up, target)
                    up[max(root, other)] = root = min(root, other)
    least = np.arange(places, dtype=np.uint32)
    for place in range(places):
        up[place] = root = up[up[place]]  # links lead to lower places, whose roots are known by now
        if place < len(ids) and ids[place] < ids[least[root]]:
            least[root] = place
    for place in range(places):
        up[place] = least[up[place]]
    return up


def _root(up: np.ndarray, place: Any) -> Any:
    while up[place] != place:
        up[place] = up[up[place]]
        place = up[place]
    return place


@compiled
def _links(leaders: np.ndarray, pieces: np.ndarray, owned: int) -> tuple[np.ndarray, np.ndarray]:
    """Link each ghost's piece here to its piece on its own rank. Only the piece with the higher id reports a link."""
    higher, lower = np.empty(len(leaders) - owned, np.int64), np.empty(len(leaders) - owned, np.int64)
    latest, count = pieces[:owned].copy(), 0
    for ghost in range(owned, len(leaders)):
        leader = leaders[ghost]
        if leader < owned and pieces[ghost] < pieces[leader] and pieces[ghost] != latest[leader]:
            higher[count] = pieces[leader]
            lower[count] = latest[leader] = pieces[ghost]
            count += 1
    return higher[:count], lower[:count]


def group_sizes(share: Share, names: np.ndarray) -> np.ndarray:
    """Collective: the sizes of the groups that are named after vertices of this rank."""
    sizes = np.zeros(len(share.ids), np.int64)
    share.combine(sizes, names, 1, Sum)
    return sizes[sizes > 0]


def describe_sizes(share: Share, sizes: np.ndarray, noun: str = "components") -> dict[str, Any]:
    """Collective: a summary of the sizes that the ranks hold between them."""
    counts: Counter[int] = Counter()
    for sizes_there, counts_there in share.allgather(np.unique(sizes, return_counts=True)):
        counts.update(dict(zip(sizes_there, counts_there, strict=True)))
    if not counts:
        return {noun: 0, "smallest": 0, "mean": 0.0, "largest": 0, "variance": 0.0, "sizes": []}
    number, total, squares = (sum(size**power * count for size, count in counts.items()) for power in range(3))
    return {
        noun: number,
        "smallest": min(counts),
        "mean": total / number,
        "largest": max(counts),
        "variance": (number * squares - total**2) / number**2,
        "sizes": [{"size": size, noun: counts[size]} for size in sorted(counts, reverse=True)],
    }
