"""The live engine of Forster, Goranci and Momeni. It knows arcs by number alone.

Start with `state`, which draws the arrays that all the rest works on.

    counter    Algorithm 5: a buffer, and buckets that carry into each other
    stack      Algorithm 4: a bucket is a stack of levels
    level      Algorithm 3: a level is a coreset and a sample

    by_count, by_support    The two rules for which arcs are core
    schedule, probe         When to rebuild, and which arcs are worth sampling at all
    moves, index            Moving one arc, and finding the arcs of a pair
    support                 The record of a pair
    paths, detours          Summing its paths and judging them; and their upkeep under deletes
    neighbours, counting    Finding a pair's record; and adding many arcs to theirs
    static                  The same supports for the one-shot pass
    tuning, check           The constants, and the invariants
"""
