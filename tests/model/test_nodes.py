import tomllib
from importlib import resources

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import lnctm_geo as lg

PAPER = tomllib.loads(
    resources.files("lnctm_geo.sample_networks").joinpath("paper_junctions.toml").read_text()
)
NAN = np.nan


@pytest.mark.parametrize(
    ("name", "changes", "flows"),
    [
        ("merge", {}, [[400], [500], [100]]),
        ("two_by_two", {}, [[600, 66.667], [0, 933.333]]),
        ("diverge", {}, [[100, 400, 270]]),
        (
            "four_by_four",
            {"eta": None},
            [
                [0, 50, 150, 300],
                [68.483, 0, 205.450, 1095.735],
                [100, 100, 0, 600],
                [80.569, 644.550, 644.550, 0],
            ],
        ),
        (
            "four_by_four",
            {},
            [
                [0, 50, 150, 300],
                [89.908, 0, 205.450, 1211.843],
                [81.359, 81.359, 0, 488.157],
                [100, 722.275, 644.550, 0],
            ],
        ),
    ],
)
def test_the_papers_junctions(name, changes, flows):
    assert_allclose(lg.node_flows(**PAPER[name] | changes)[:, :, 0], flows, atol=5e-4)


def test_the_papers_hov_access():
    splits = lg.assign_splits(**PAPER["hov_access"])
    assert_allclose(splits[:, :, 1], [[0.64, 0.36], [0, 1]], atol=1e-12)
    assert_allclose(splits[0, :, 0], [1, 0])


@pytest.mark.parametrize(("held_back", "through"), [(0.25, 5400), (1, 0)])
def test_a_blocked_exit_holds_back_the_lanes_it_shares(held_back, through):
    eta = [[[1, 1], [held_back, 1]]]
    flows = lg.node_flows([[8000]], [8000, 0], [[[0.9], [0.1]]], [1], eta)
    assert_allclose(flows.ravel(), [through, 0])


def random_node(rng, zeros):
    inputs, outputs, classes = rng.integers(1, 6), rng.integers(1, 6), rng.integers(1, 4)

    def sparse(*shape):
        return rng.random(shape) * (rng.random(shape) >= zeros)

    splits = sparse(inputs, outputs, classes)
    splits[:, 0] += splits.sum(axis=1) == 0
    eta = np.where(
        rng.random((inputs, outputs, outputs)) < 0.4, 1, sparse(inputs, outputs, outputs)
    )
    splits /= splits.sum(axis=1, keepdims=True)
    return 1000 * sparse(inputs, classes), 1500 * sparse(outputs), splits, sparse(inputs), eta


@pytest.mark.parametrize("zeros", [0, 0.3, 0.9])
def test_random_nodes_keep_to_demand_supply_and_class_proportions(zeros):
    rng = np.random.default_rng(1)
    for _ in range(500):
        demand, supply, splits, *rest = random_node(rng, zeros)
        flows, wanted = lg.node_flows(demand, supply, splits, *rest), splits * demand[:, None, :]
        assert (flows >= 0).all()
        assert (flows <= wanted + 1e-9).all()
        assert (flows.sum(axis=(0, 2)) <= supply + 1e-9).all()
        assert_allclose(
            flows * wanted.sum(axis=2, keepdims=True), wanted * flows.sum(axis=2, keepdims=True)
        )
        assert_allclose(flows, reference.node_flows(demand, supply, splits, *rest), atol=1e-7)


@pytest.mark.parametrize("zeros", [0, 0.3, 0.9])
def test_random_undefined_splits_are_filled_to_one(zeros):
    rng = np.random.default_rng(2)
    for _ in range(500):
        demand, supply, splits, priorities, _ = random_node(rng, zeros)
        is_open = rng.random(splits.shape) < 0.6
        filled = lg.assign_splits(demand, supply, np.where(is_open, NAN, splits), priorities)
        assert (filled >= 0).all()
        assert_allclose(filled.sum(axis=1), 1, atol=1e-9)
        assert (filled[~is_open] == splits[~is_open]).all()
        could_avoid = (is_open & (supply > 0)[:, None]).any(axis=1, keepdims=True)
        assert not filled[is_open & (supply == 0)[:, None] & could_avoid].any()


def test_random_undefined_splits_match_the_reference():
    rng = np.random.default_rng(3)
    for _ in range(500):
        demand, supply, splits, priorities, _ = random_node(rng, 0)
        is_open = rng.random(splits.shape) < 0.6
        splits[is_open & (is_open.sum(axis=1, keepdims=True) > 1)] = NAN
        node = demand, supply, splits, priorities * (rng.random(len(priorities)) > 0.2)
        assert_allclose(lg.assign_splits(*node), reference.assign_splits(*node), atol=1e-9)


@pytest.mark.parametrize(
    ("demand", "supply", "expected"),
    [
        (100, [300, 100], [0.75, 0.25]),
        (100, [0, 100], [0, 1]),
        (100, [0, 0], [0.5, 0.5]),
        (0, [300, 100], [0.5, 0.5]),
    ],
)
def test_one_input_shares_by_supply_or_else_evenly(demand, supply, expected):
    assert_allclose(lg.assign_splits([[demand]], supply, [[[NAN], [NAN]]], [1]).ravel(), expected)


def test_unlimited_supply_serves_everything():
    assert lg.node_flows([[5], [7]], [np.inf], [[[1]], [[1]]], [1, 0]).ravel().tolist() == [5, 7]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": [[-1]]}, "demand: has a value that is out of range"),
        ({"supply": [1]}, r"supply: has shape \(1,\)"),
        ({"splits": [[[0.7], [0.7], [0]]]}, "add up to 1.4"),
        ({"splits": [[[NAN], [NAN], [0]]]}, "assign_splits first"),
    ],
)
def test_bad_node_arguments_are_named(changes, message):
    with pytest.raises(lg.InputError, match=message):
        lg.node_flows(**PAPER["diverge"] | changes)
