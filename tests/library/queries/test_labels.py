import numpy as np
import pytest
from scipy.optimize import minimize

from dynsparse import Hypergraph, InvalidInputError, Labelling, propagate_labels
from dynsparse._queries import laplacian


@pytest.fixture(params=["exact", "iterative"])
def either_solver(request, monkeypatch):
    if request.param == "iterative":
        monkeypatch.setattr(laplacian, "_DENSE_WORK", 0)
        monkeypatch.setattr(laplacian, "_DENSE_WORK_PER_MEMBER", 0)


def general_solution(h, fixed, vertices):
    """SciPy's SLSQP on the textbook programme: a stretch for each arc, above each pair's."""
    arcs = list(h)
    roots = np.sqrt([arc.weight for arc in arcs])
    rows = []
    for e, (tail, head, _) in enumerate(arcs):
        for u in tail:
            for v in set(head) - {u}:
                rows.append(np.zeros(vertices + len(arcs)))
                rows[-1][[vertices + e, u, v]] = 1 / roots[e], -1, 1
    matrix = np.array(rows)
    result = minimize(
        lambda z: (z[vertices:] @ z[vertices:], np.append(np.zeros(vertices), 2 * z[vertices:])),
        np.append([fixed.get(v, 0) for v in range(vertices)], np.zeros(len(arcs))),
        jac=True,
        method="SLSQP",
        bounds=[(fixed.get(v),) * 2 for v in range(vertices)] + [(None, None)] * len(arcs),
        constraints={"type": "ineq", "fun": lambda z: matrix @ z, "jac": lambda _: matrix},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return dict(enumerate(result.x[:vertices].tolist())) | fixed


def random_fixed(rng):
    values = rng.normal(size=3) if rng.random() < 0.5 else np.array([0.0, 1.0, 0.0])
    return dict(enumerate(values.tolist()))


@pytest.mark.usefixtures("either_solver")
@pytest.mark.parametrize("orders", [0, 3, 6])
def test_it_matches_a_general_solver(random_hypergraph, orders):
    rng = np.random.default_rng(orders)
    for _ in range(8):
        h, fixed = random_hypergraph(rng, 10, rng.integers(5, 22), orders), random_fixed(rng)
        result = propagate_labels(h, fixed)
        assert result.converged
        assert result.values.items() >= fixed.items()
        assert result.energy == h.energy(result.values)
        expected = h.energy(general_solution(h, fixed, 10))
        assert result.energy <= expected * (1 + 1e-8)
        assert result.energy == pytest.approx(expected, rel=1e-5, abs=1e-9)


@pytest.mark.usefixtures("either_solver")
@pytest.mark.parametrize("orders", [12, 40, 600])
def test_no_group_of_vertices_can_move_to_a_lower_energy(random_hypergraph, orders):
    rng = np.random.default_rng(orders)
    for _ in range(12):
        h, fixed = random_hypergraph(rng, 8, 16, orders), random_fixed(rng)
        result = propagate_labels(h, fixed)
        assert result.converged
        for group in range(8, 256, 8):
            for step in (-1e-3, 1e-3):
                moved = {v: x + step * (group >> v & 1) for v, x in result.values.items()}
                assert h.energy(moved) >= result.energy * (1 - 1e-8)


def test_convergence_is_claimed_only_when_it_is_true(random_hypergraph):
    rng = np.random.default_rng(1)
    claims = set()
    for _ in range(10):
        h, fixed = random_hypergraph(rng, 12, 30, 4), random_fixed(rng)
        least = propagate_labels(h, fixed).energy
        for most in range(1, 10):
            early = propagate_labels(h, fixed, tolerance=0.01, max_iterations=most)
            assert early.iterations <= most
            assert not early.converged or early.energy * 0.99 <= least
            claims.add(early.converged)
    assert claims == {False, True}


def test_tied_vertices_move_together():
    """At a = b, raising either alone gains nothing, which is where coordinate descent stops."""
    h = Hypergraph([(["s"], ["a", "b"], 9.0), (["a", "b"], ["t"], 1.0)])
    values = propagate_labels(h, {"s": 1, "t": 0}).values
    assert values == pytest.approx({"s": 1, "a": 0.9, "b": 0.9, "t": 0}, abs=1e-7)


def test_a_light_part_is_settled_beside_a_heavy_one():
    arcs = [(["s"], ["a"], 1e12), (["a"], ["t"], 1e12), (["s"], ["b"], 3.0), (["b"], ["t"], 1.0)]
    values = propagate_labels(Hypergraph(arcs), {"s": 1, "t": 0}).values
    assert (values["a"], values["b"]) == pytest.approx((0.5, 0.75), abs=1e-6)


def test_a_long_path_is_a_chain_of_resistors():
    weights = 10 ** np.random.default_rng(1).uniform(-3, 3, 3000)
    h = Hypergraph(([v], [v + 1], weight) for v, weight in enumerate(weights.tolist()))
    result = propagate_labels(h, {0: 1, 3000: 0})
    assert result.converged
    assert result.energy == pytest.approx(1 / np.sum(1 / weights), rel=1e-8)


@pytest.mark.parametrize(
    ("weight", "low", "high"),
    [
        (1e-300, 0, 1),
        (1e300, -1, 1),
        (1, 1e9, 1e9 + 1),
        (1e-300, -1e200, 1e200),
        (1e300, 0, 1e-200),
    ],
)
def test_the_units_do_not_matter(weight, low, high):
    h = Hypergraph([(["s"], ["a"], 3 * weight), (["a"], ["t"], weight)])
    result = propagate_labels(h, {"s": high, "t": low})
    assert result.converged
    assert (result.values["a"] - low) / (high - low) == pytest.approx(0.75, abs=1e-6)


def test_a_vertex_under_no_strain_is_as_near_the_middle_as_is_free():
    h = Hypergraph([(["high"], ["after"]), (["before"], ["low"]), (["low"], ["x"]), (["y"], ["z"])])
    values = {"high": 4, "after": 4, "before": 2, "low": 2, "x": 3, "y": 3, "z": 3}
    assert propagate_labels(h, {"high": 4, "low": 2}) == Labelling(values, 0.0, True, 0)


def test_a_vertex_with_a_choice_lies_inside_it():
    h = Hypergraph([(["s"], ["a", "b"]), (["a"], ["t"], 3.0), (["b", "s"], ["t"])])
    values = propagate_labels(h, {"s": 1, "t": 0}).values
    assert values["a"] == pytest.approx(0.25)
    assert 0.3 < values["b"] < 0.95


def test_an_energy_that_free_vertices_can_avoid_is_avoided_exactly():
    h = Hypergraph([(["s"], ["a", "t"], 1e-100), (["a"], ["t"], 1e100)])
    result = propagate_labels(h, {"s": 1, "t": 0})
    assert (result.values["a"], result.energy, result.converged) == (0.0, 1e-100, True)


def test_a_fixed_vertex_may_lie_in_no_arc():
    assert propagate_labels(Hypergraph(), {"a": 2}) == Labelling({"a": 2.0}, 0.0, True, 0)
    assert propagate_labels(Hypergraph([([7], [8])]), {"7": 1}).values == {7: 1.0, 8: 1.0}


@pytest.mark.parametrize(
    ("fixed", "options", "message"),
    [
        ({}, {}, "fixed is empty"),
        (["a"], {}, "fixed must map vertices to numbers"),
        ({"a": float("nan")}, {}, "the value of vertex 'a' must be finite"),
        ({7: 0, "7": 1}, {}, "two values"),
        ({"a": 1e308, "c": -1e308}, {}, "overflows"),
        ({"a": 1}, {"tolerance": 0}, "tolerance must lie between 0 and 1"),
        ({"a": 1}, {"max_iterations": 0}, "max_iterations must be a whole number"),
    ],
)
def test_bad_arguments_are_named(fixed, options, message):
    with pytest.raises(InvalidInputError, match=message):
        propagate_labels(Hypergraph([(["a"], ["b"]), (["b"], ["c"])]), fixed, **options)
