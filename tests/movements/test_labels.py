from movements.drawing import FREEWAY, RAMP, links_of, road

from lnctm_geo._network.labels import link_labels
from lnctm_geo._network.movements import find_movements


def labels_of(roads):
    links = links_of(roads)
    return dict(zip(links.ids, link_labels(links, find_movements(links)), strict=True))


def test_links_of_an_interchange_are_named_by_their_neighbours():
    freeway = {**FREEWAY, "lanes": 3, "ref": "I 9", "name": "Hill Freeway"}
    assert labels_of(
        [
            road("a", (0, 0), (500, 0), **freeway),
            road("b", (500, 0), (1000, 0), **freeway),
            road("c", (1000, 0), (1500, 0), **freeway),
            road("off", (500, 0), (700, -50), junction_name="Exit 12", **RAMP),
            road("on1", (800, -90), (900, -30), **RAMP),
            road("on2", (900, -30), (1000, 0), **RAMP),
            road("lake", (800, -400), (800, -90), name="Lake Avenue"),
            road("elm", (800, -90), (600, -90), name="Elm Street"),
            road("lone", (0, 900), (90, 900), highway="residential"),
        ]
    ) == {
        "a": "I 9 before Exit 12",
        "b": "I 9 before Lake Avenue",
        "c": "I 9 after Lake Avenue",
        "off": "Off-ramp at Exit 12",
        "on1": "On-ramp from Lake Avenue",
        "on2": "On-ramp from Lake Avenue",
        "lake": "Lake Avenue at Elm Street",
        "elm": "Elm Street after Lake Avenue",
        "lone": "Residential street",
    }


def test_ramp_between_freeways_names_both():
    roads = [
        road("a", (0, 0), (500, 0), ref="A 2", **FREEWAY),
        road("ramp", (500, 0), (700, -200), **RAMP),
        road("b", (700, -200), (700, -900), ref="A 7", **FREEWAY),
    ]
    assert labels_of(roads)["ramp"] == "Ramp from A 2 to A 7"
