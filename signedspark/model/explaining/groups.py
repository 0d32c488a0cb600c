"""The groups of features that an explanation tells apart.

Single features stand in for each other, so their own contributions would mean little. They are
summed by what they are about, which keeps src's part and dst's apart.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Feature

GAVE, RECEIVED, SIGNS = "gave", "received", "signs"
"""Of one end: the signs that it gave, those that it received, or without a direction, all."""
PLACE, PAIR, REVERSE = "place", "pair", "reverse"
FACTIONS, COMMON_NEIGHBOURS, CLUSTERS = "factions", "common_neighbours", "clusters"

_TITLES = {
    GAVE: "the signs that {end} gave",
    RECEIVED: "the signs that {end} received",
    SIGNS: "{end}'s signs",
    PLACE: "{end}'s place in the network",
    PAIR: "the pair's earlier signs",
    REVERSE: "the signs that dst gave src",
    FACTIONS: "their factions",
    CLUSTERS: "their clusters",
    COMMON_NEIGHBOURS: "their common neighbours",
}
_OF_HISTORY = {"gave": GAVE, "got": RECEIVED}
_ROLES = {"given": GAVE, "received": RECEIVED, "generosity": GAVE, "standing": RECEIVED}
_TOPICS = {  # by the name of a feature's own group
    **dict.fromkeys(("sides", "factions", "friends", "factors"), FACTIONS),
    **{"triangles": COMMON_NEIGHBOURS, "reverse label": REVERSE, "reverse": REVERSE, "pair": PAIR},
}
_OTHER_END = {"src": "dst", "dst": "src", "": ""}


class UserColumn(NamedTuple):
    """Where the values of one of the user's attributes are."""

    column: str
    of_nodes: bool


class Topic(NamedTuple):
    """What a group of features is about."""

    end: str  # "src", "dst", or "" for the pair
    subject: str
    wording: str = ""  # its title, if the subject is none of those above
    attribute: UserColumn | None = None

    @property
    def name(self) -> str:
        """Fit for a column's name in any table."""
        return re.sub(r"\W+", "_", f"{self.end}_{self.subject}").strip("_")

    @property
    def title(self) -> str:
        return self.wording or _TITLES[self.subject].format(end=self.end)

    def mirrored(self) -> Topic:
        """The same of the other end."""
        other = _OTHER_END[self.end]
        return self._replace(end=other, wording=self.wording.replace(self.end, other, 1))


def topic_of(feature: Feature, column: str, directed: bool) -> Topic:
    """The group of one of a feature's columns, if src is the giver."""
    topic = _directed_topic(feature, column)
    if directed or topic.wording:
        return topic
    merged = {GAVE: SIGNS, RECEIVED: SIGNS, REVERSE: PAIR}
    return topic._replace(subject=merged.get(topic.subject, topic.subject))


def _directed_topic(feature: Feature, column: str) -> Topic:
    group, words = feature.columns[column], column.split("_")
    end = "src" if "giver" in words else "dst" if "receiver" in words else ""
    if isinstance(feature, Attribute):
        return _of_attribute(feature, column.partition(f"{feature.column}_")[2])
    owner, _, role = group.name.partition(" ")
    if role in _OF_HISTORY:
        return Topic(owner, _OF_HISTORY[role])
    if not end or _TOPICS.get(group.name) == COMMON_NEIGHBOURS:
        subject = _TOPICS.get(group.name)
        return Topic("", subject) if subject else Topic("", group.name, group.title)
    return Topic(end, next((_ROLES[it] for it in words if it in _ROLES), PLACE))


def _of_attribute(attribute: Attribute, kind: str) -> Topic:
    title, values = attribute.title, UserColumn(attribute.column, attribute.of_nodes)
    if not attribute.of_nodes:
        return Topic("", f"edge_{title}", f"its {title}", values)
    if kind.removeprefix("receiver_") not in ("rank", "rate", "missing"):
        return Topic("", f"both_{title}", f"src's and dst's {title}", values)
    end = "dst" if kind.startswith("receiver_") else "src"
    return Topic(end, title, f"{end}'s {title}", values)
