import numpy as np
import pytest
from cases import public_data

from rmfs_gpu.io.stock.floors import read_floor
from rmfs_gpu.warehouse.correlation import as_lines
from rmfs_gpu.warehouse.floor import block_floor
from rmfs_gpu.warehouse.traffic import traffic

GRID = "type octile\nheight 3\nwidth 5\nmap\nS@S.E\n.@@@.\nE....\n"
TABLE = """ID,Kind,x,y,aisle
A,storage,0,3,n
B,Storage,4,1,s
P,pick,0,0,
Q,pick,5,0,
R,replenish,4,2,
"""


def test_grid_distances_go_round_walls(write):
    floor = read_floor(write("a.map", GRID), [])
    assert floor.names.tolist() == ["x0y0", "x2y0"]
    assert floor.station_distance.tolist() == [2, 2]
    assert floor.distances(np.arange(2)).tolist() == [[0, 10], [10, 0]]
    assert floor.metric.mean_leg(floor.points, floor.points[::-1]) == 10


def test_a_trip_is_the_mean_over_a_tables_pick_stations(write):
    floor = read_floor(write("a.csv", TABLE), [])
    assert floor.station_distance.tolist() == [3, 2]
    travel = traffic(as_lines([[0, 1], [1]], 2), (floor, np.arange(2))).travel
    first, second = np.abs(floor.points[:, None] - floor.stations).sum(2).mean(1)
    assert travel.loaded_metres_per_order == 2 * (first + 2 * second) / 2 == 12.5
    assert travel.empty_metres_per_order == 6 / 2
    assert (travel.busiest_aisle, travel.aisle_loads) == ("s", {"n": 1, "s": 2})


@pytest.mark.parametrize(("aisles", "stations"), [(None, None), (1, 4), (7, 1)])
def test_a_generated_floor_has_distinct_places_in_even_aisles(aisles, stations):
    floor = block_floor(45, aisles, stations)
    assert len(np.unique(floor.points, axis=0)) == 45
    assert np.ptp(np.bincount(floor.aisle)) <= 1
    assert len(floor.stations) == (stations or 1)


def test_the_large_public_map_is_read():
    floor = read_floor(public_data("layouts/warehouse_large.map"), [])
    assert len(floor.names) == 25_249
    places = np.arange(0, 25_249, 5000)
    straight = np.abs(floor.points[places, None] - floor.points[places]).sum(2)
    assert (floor.distances(places) >= straight).all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.map", GRID.replace("S.E", "S@E"), r"no station can be reached from location x2y0"),
        ("a.map", GRID.replace("E", "."), "no pick station"),
        ("a.map", "\u00a0\n\u2003", "there are 0 rows"),
        ("a.map", GRID.replace("S", "."), "no storage location"),
        ("a.map", GRID.replace(".@@@.", ".@@."), "row 6: 4 cells, but the width is 5"),
        ("a.map", GRID.replace(".@@@.", ".@?@."), r"row 6: '\?' is not"),
        ("a.map", GRID.replace("height 3", "height 4"), "the height is 4, but there are 3 rows"),
        ("a.csv", TABLE.replace("B,", "A,"), "row 3: id 'A' is listed twice"),
        ("a.csv", TABLE.replace("replenish", "dock"), "row 6: kind 'dock' is none of"),
        ("a.csv", TABLE.replace("0,3", "0,far"), "row 2: y 'far' is not a number"),
    ],
)
def test_a_bad_floor_is_named(write, name, text, message):
    with pytest.raises(ValueError, match=message):
        read_floor(write(name, text), [])
