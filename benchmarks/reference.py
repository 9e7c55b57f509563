"""Algorithms 3 to 5 as the paper writes them, in plain Python with eager SortedLists."""

import random
from collections import defaultdict
from itertools import product

from sortedcontainers import SortedList


class Level:
    def __init__(self, arcs, coreset_size, rng):
        """`arcs` maps an id to its pairs and its weight at this level."""
        self.arcs, self.owner, members = arcs, {}, defaultdict(list)
        for arc, (pairs, weight) in arcs.items():
            for pair in pairs:
                members[pair].append((-weight, arc))
        self.lists = {pair: SortedList(entries) for pair, entries in members.items()}
        for pair in self.lists:
            self.promote(pair, coreset_size)
        self.sample = {
            arc: (pairs, 2 * weight)
            for arc, (pairs, weight) in arcs.items()
            if arc not in self.owner and rng.random() < 0.5
        }

    def promote(self, pair, count):
        """Give a pair its heaviest `count` non-core arcs; return the last of them, or None."""
        for _, arc in self.lists[pair]:
            if arc not in self.owner:
                self.owner[arc] = pair
                count -= 1
                if count == 0:
                    return arc
        return None

    def delete(self, arc):
        """Returns the arc to delete from the next level, if it is there."""
        pairs, weight = self.arcs.pop(arc)
        for pair in pairs:
            self.lists[pair].remove((-weight, arc))
        return self.promote(self.owner.pop(arc), 1) if arc in self.owner else arc


class PaperSparsifier:
    def __init__(self, coreset_size, seed):
        self.coreset_size, self.rng = coreset_size, random.Random(seed)
        self.inserted, self.stacks, self.bucket_of = 0, {}, {}

    def insert_many(self, arcs):
        merged, before = {}, self.inserted
        for tail, head, weight in arcs:
            self.inserted += 1
            merged[self.inserted] = [(u, v) for u, v in product(tail, head) if u != v], weight
        bucket = (before ^ self.inserted).bit_length()
        for lower in range(bucket + 1):
            if lower in self.stacks:
                merged.update(self.stacks.pop(lower)[0].arcs)
        self.bucket_of.update(dict.fromkeys(merged, bucket))
        stack = self.stacks[bucket] = []
        while merged:
            stack.append(Level(merged, self.coreset_size, self.rng))
            merged = stack[-1].sample

    def insert(self, tail, head, weight):
        self.insert_many([(tail, head, weight)])

    def delete(self, arc):
        for level in self.stacks[self.bucket_of.pop(arc)]:
            if arc not in level.arcs:
                break
            arc = level.delete(arc)
