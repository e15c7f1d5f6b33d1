import numpy as np
import pytest

from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.geography import great_circle_km, to_metres

DEGREE_M = 111_195


def test_distances_on_the_globe():
    assert great_circle_km((51.5074, -0.1278), (48.8566, 2.3522)) == pytest.approx(343.6, abs=0.5)
    metres = to_metres([(60, -179.999), (60.001, 180)], around=[(60, 180)])
    np.testing.assert_allclose(metres, [[DEGREE_M / 2e3, 0], [0, DEGREE_M / 1e3]], atol=0.01)


def test_degrees_and_metres_give_the_same_channels(build):
    degrees = build(sites="Lat,Lon\n0,10", users="LONGITUDE;LATITUDE\n10,001;0\n10;-0,002")
    metres = build(sites="x_km,y_km\n5,5", users="x (m),y (m)\n5111.195,5000\n5000,4777.61")
    for ours, theirs in zip(degrees.csi, metres.csi, strict=True):
        np.testing.assert_allclose(ours.vector(), theirs.vector(), rtol=1e-4)


def test_each_user_is_served_by_the_site_beside_it(build):
    sites = "site_id,name,x_m,y_m,long_name\nwest,A,0,0,a\neast,B,2000,0,b"
    scenario = build(sites=sites, users="user,x_m,y_m\nann,1950,0\nbus,30,0", tasks="ue\nbus\nann")
    assert [(t.ue, t.rrh) for t in scenario.tasks] == [("bus", "west"), ("ann", "east")]


def test_either_file_will_do(build):
    assert len(build(sites="lat,lon\n48,11").tasks) == 30
    assert len(build(users="lat,lon\n48,11\n48.001,11").network.rrhs) == 4


@pytest.mark.parametrize(
    ("users", "words"),
    [
        ("lat,lon\n144.9,-37.8", "Line 2: .*swapped"),
        ("lat,lon\n11,48", "No user is within"),
        ("x_m,y_m\n1,2", "both be in degrees"),
        ("x,y\n11.01,48.01\n11.02,48.02", "no unit"),
        ("lat,height\n48,3", "latitude and longitude, or"),
        ("lat,lon\n", "only a header"),
    ],
)
def test_doubtful_positions_stop(build, users, words):
    with pytest.raises(InvalidInputError, match=words):
        build(sites="lat,lon\n48,11", users=users)


def test_swapped_or_bare_degrees_are_read_once_they_are_named(build, settle):
    clean = build(sites="lat,lon\n-37.8,144.9\n-37.81,144.91")
    rows = "\n144.9,-37.8\n144.91,-37.81"
    assert build(sites=f"lat,lon{rows}", map=["latitude=lon", "longitude=lat"]) == clean
    assert settle({"map": ["latitude=y", "longitude=x"]}, sites=f"x,y{rows}") == clean


def test_one_id_in_two_places_is_no_site(build):
    with pytest.raises(InvalidInputError, match=r"Line 3: .*on line 2 too.*--map id=none"):
        build(sites="bs_id,lat,lon\n7,48,11\n7,48.1,11")


def test_degrees_are_never_thousands(build):
    assert build(sites="lat;lon\n48.141;11.575") == build(sites="lat,lon\n48.141,11.575")


def test_with_no_users_each_stands_at_the_site_that_its_task_names(build):
    named = ["west", "east", "east", "west"] * 3
    scenario = build(sites="site,x_km,y_km\nwest,0,0\neast,2,0", tasks="\n".join(["site", *named]))
    gains = np.reshape([np.linalg.norm(channel.vector()) for channel in scenario.csi], (2, -1))
    assert [("west", "east")[best] for best in gains.argmax(axis=0)] == named


def test_bad_rows_can_be_skipped(build):
    sites = "id,lat,lon\na,48,11\nb,,\nc,95,11\nd,48.001,11"
    assert build(sites=sites, skip_bad_rows=True) == build(sites="id,lat,lon\na,48,11\nd,48.001,11")


def test_a_position_in_json_is_a_list(build):
    sites = '[{"id": "a", "pos": [0, 0]}, {"id": "b", "pos": [300, 40]}]'
    assert build(sites=sites) == build(sites="id,x_m,y_m\na,0,0\nb,300,40")


def test_cells_name_sites_only_if_those_are_given(build):
    sites, tasks = "cell_id,x_km,y_km\n2,0,0\n1,3,0", "serving_cell\n1\n1"
    assert [task.rrh for task in build(sites=sites, tasks=tasks).tasks] == ["1", "1"]
    assert build(tasks="bits,cell_id\n5,31337") == build(tasks="bits\n5")
    assert len(build(sites=sites.replace("\n1,", "\n2,")).network.rrhs) == 2


def test_a_site_at_zero_is_a_bad_row(build):
    with pytest.raises(InvalidInputError, match="Line 3: The position 0, 0"):
        build(sites="lat,lon\n31.2,121.4\n0,0\n31.2,121.5")
