"""Speed and memory at ε = 0.25, beside the baselines. Takes about a quarter of an hour."""

from itertools import islice

from . import races, scale
from .inputs import parser_for, print_table, table

PARTS = ("races", "refresh", "updates", "memory", "threads", "start")


def against(ours: float, theirs: float) -> str:
    unit, factor = ("µs", 1e6) if ours < 1e-4 else ("ms", 1e3)
    return f"**{theirs / ours:.1f}×** ({ours * factor:.3g} : {theirs * factor:,.3g} {unit})"


def print_races(inputs: dict[str, list]) -> None:
    works = [
        ("`insert_many` of lists", "XGI `add_edges_from`"),
        ("`insert_arrays`", "XGI `add_edges_from`"),
        ("One `insert` at a time", "XGI `add_edge`"),
        ("Sliding window, singly", "XGI `add_edge`, `remove_edge`"),
        ("Sliding window, singly", "The paper in plain Python"),
        ("`cut`", "NumPy over all rows"),
    ]
    columns = []
    for arcs in inputs.values():
        times = [*races.bulk(arcs), races.one_at_a_time(arcs), *races.sliding_window(arcs)]
        ours, theirs, sizes = races.cut(arcs)
        cut = f"{against(ours, theirs)}; sizes {sizes:.1f}×"
        columns.append([*(against(*pair) for pair in times), cut])
    rows = ([*work, *cells] for work, *cells in zip(works, *columns, strict=True))
    print_table(["Work", "Baseline", *inputs], rows)


def print_updates(sizes: list[int]) -> None:
    def rows():
        before = None
        for size in sizes:
            t = scale.update_times(size)
            yield [
                f"{size:,}",
                f"{t['kept']:.0%}",
                f"{t['mean'] * 1e6:.1f} µs",
                f"{t['mean'] / before:.2f}×" if before else "",
                f"{t['median'] * 1e6:.1f} µs",
                f"{t['rare'] * 1e6:.0f} µs",
                f"{t['longest']:.2f} s",
                f"{t['by deletes']:.2f}",
                f"{t['by rebuilds']:.2f}",
            ]
            before = t["mean"]

    times = ["Mean", "Growth", "Median", "99.9%", "Longest"]
    print_table(["Live arcs", "Kept", *times, "Changes a delete", "From rebuilds"], rows())


def print_memory() -> None:
    fresh = scale.in_fresh_process
    print_table(
        ["Vertices under 1,000,000 arcs", "Bytes an arc, loaded", "Most under churn"],
        (
            [f"{vertices:,}", *map(round, fresh(scale.bytes_per_arc, 1_000_000, vertices))]
            for vertices in (100, 1_000, 100_000)
        ),
    )
    print_table(
        ["10,000,000 updates, window of 100,000", "Most MB in each fifth"],
        (
            [name, ", ".join(f"{b / 1e6:.0f}" for b in fresh(scale.window_memory, 10**7, 10**5, r))]
            for name, r in {"100 vertices": True, "Names never recur": False}.items()
        ),
    )
    inputs = [("many arcs", 10**5), ("many arcs", 10**6), ("one arc", 10**4), ("one arc", 10**5)]
    costs = [fresh(scale.cost_of_input, *case) for case in inputs]
    print_table(
        ["Vertices", "µs a vertex", "Bytes a vertex"],
        (
            [f"{size:,} in {kind}", f"{time / size * 1e6:.1f}", round(memory / size)]
            for (kind, size), (time, memory) in zip(inputs, costs, strict=True)
        ),
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10**5, 10**6, 10**7])
    arguments = parser.parse_args()
    scale.warm_up()
    if "races" in arguments.only:
        inputs = {name: table(arguments.data, name) for name in ("flights", "dota2")}
        print_races({**inputs, "synthetic": list(islice(scale.stream(0, 50), 200_000))})
        del inputs
        table.cache_clear()
    if "refresh" in arguments.only:
        result = against(*scale.refresh(1_000_000))
        print(f"\n100 updates and the arrays, against a fresh build: {result}")
    if "updates" in arguments.only:
        print_updates(arguments.sizes)
    if "memory" in arguments.only:
        print_memory()
    if "threads" in arguments.only:
        gains = scale.thread_gains(2_000_000).items()
        print("\nTwo threads against one:", ", ".join(f"{name} {g:.2f}×" for name, g in gains))
    if "start" in arguments.only:
        print("\nStart-up:", ", ".join(f"{name} {s:.2f} s" for name, s in scale.start_up().items()))


if __name__ == "__main__":
    main()
