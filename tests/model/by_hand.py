"""A fit in shards within one process, with the letters carried by hand."""

from collections import defaultdict

import numpy as np

from signedspark.graph.arrays import Graph
from signedspark.model.propagation.labels import views_of
from signedspark.model.propagation.partitioned import edges as blocks
from signedspark.model.propagation.partitioned import vertices as homes
from signedspark.model.propagation.partitioned.driver import ShardedFit
from signedspark.model.propagation.partitioned.job import ARRIVALS, ROSTER, STATE, Job
from signedspark.model.propagation.vectors import DTYPE, Signals, columns_of
from signedspark.scoring.shards.post import REPORT
from tests.model.networks import census_of


class HandPost:
    """Mail is a list of (sender, letter). It counts what would cross between tasks."""

    def __init__(self):
        self.letters = self.bytes = 0

    def run(self, task, addresses, *reads):
        inboxes = defaultdict(lambda: defaultdict(dict))
        for mail, trays in reads:
            for sender, (tray, address, contents) in mail:
                if tray in trays:
                    assert 0 <= address < addresses
                    assert sender not in inboxes[address][tray]
                    inboxes[address][tray][sender] = {k: v.copy() for k, v in contents.items()}
                    self.letters += 1
                    self.bytes += sum(array.nbytes for array in contents.values())
        return [(own, sent) for own in sorted(inboxes) for sent in task(own, inboxes[own])]

    def keep(self, mail):
        return mail, [dict(letter.contents) for _, letter in mail if letter.tray == REPORT]

    def write(self, letters):
        return [(0, letter) for letter in letters]

    def discard(self, mail):
        mail.clear()


def ends_hashed(labels):
    return [end.astype(np.uint64) for end in labels.graph[1:]]


def layout_for(labels, grid):
    sizes = np.bincount(grid.cell(*ends_hashed(labels)), minlength=grid.cells)
    return grid.layout(sizes, 16 * sizes)


def fit_by_hand(labels, layout, post=None, seed=0, stats=None):
    """The table of signals, and the outcome. A node's id is its number."""
    post, stats, ids = post or HandPost(), stats or census_of(labels), {}
    job, opened = Job(layout, stats, views_of(stats), seed), []
    block_of = layout.block(*ends_hashed(labels))
    for block in np.unique(block_of).tolist():
        own = labels.take(block_of == block)
        nodes, ends = np.unique(np.append(*own.graph[1:]), return_inverse=True)
        own = own._replace(graph=Graph(len(nodes), *np.split(ends.astype(np.int32), 2)))
        for letter in blocks.open_block(job, block, own, layout.home(nodes.astype(np.uint64))):
            if letter.tray == ARRIVALS:
                letter.contents["nodes"] = nodes[letter.contents["nodes"]]
            opened.append((block, letter))

    def open_home(home, inbox):
        arrived = [letter["nodes"] for letter in inbox[ARRIVALS].values()]
        ids[home] = np.unique(np.concatenate(arrived))
        places = [np.searchsorted(ids[home], nodes).astype(np.int32) for nodes in arrived]
        return homes.open_home(home, inbox, places)

    rosters, counts = post.keep(post.run(open_home, layout.homes, (opened, [ARRIVALS])))
    fit = ShardedFit(post, job.counted(counts), opened, rosters)
    outcome, table = fit.run(), np.zeros((stats.nodes, len(columns_of(stats.factors))), DTYPE)

    def fill(home, inbox):
        table[ids[home]] = outcome.table(home, inbox)
        return []

    post.run(fill, layout.homes, (rosters, [ROSTER]), (fit.mail, [STATE]))
    return Signals(table, outcome.axis_signs), outcome
