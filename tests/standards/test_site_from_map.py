from itertools import pairwise

import pytest
from pycrate_asn1dir import ITS_IS, ITS_r1318

from policies import Advisor
from tests.support.standards import (
    EGRESS,
    GREEN,
    INGRESS,
    PLANE,
    T0,
    build_site,
    cam,
    cam_before_line,
    crossing_lanes,
    event,
    frame,
    map_lane,
    map_values,
    mapem,
    payloads_in,
    signals,
    spatem,
    steps,
)
from v2x_messages import InputError
from v2x_messages.standards.edge import StandardEdge
from v2x_messages.standards.encodings.payload import read_payload

OUT = map_lane(2, steps((10, 0), (50, 0)))


def metres(site, name):
    (lane,) = (lane for lane in site.lanes if lane.id == name)
    return [tuple(round(value, 1) for value in PLANE.to_xy(*point)) for point in lane.shape]


def movements(site):
    return [
        [(movement.lane, movement.turn, movement.signal_group) for movement in approach.movements]
        for approach in site.intersections[0].approaches
    ]


def advise(site, vehicle):
    edge, advisor = StandardEdge(site), Advisor(site)
    for report in edge.read(spatem(signals(event(GREEN, 900, 900))), T0) + edge.read(vehicle, T0):
        advisor.ingest(report)
    advisor.step(T0)
    return advisor.advisory("7")


def test_lanes_run_from_the_stop_line_outward_in_steps_from_the_last_node():
    site, _ = build_site(mapem([map_lane(1, steps((-10, 0), (-20, 0), (-14, 3)), (2, 1)), OUT]))
    assert metres(site, "1_1") == [(-44, 3), (-30, 0), (-10, 0)]
    assert metres(site, "1_2") == [(10, 0), (60, 0)]
    assert advise(site, cam_before_line(15)).distance == pytest.approx(15, abs=0.1)


def test_a_node_may_be_absolute_and_the_next_steps_from_it():
    lat, lon = PLANE.to_lat_lon(-40, 5)
    _, nodes = steps((-10, 0), (-30, 0))
    nodes.insert(1, {"delta": ("node-LatLon", {"lat": round(lat * 1e7), "lon": round(lon * 1e7)})})
    site, _ = build_site(mapem([map_lane(1, ("nodes", nodes), (2, 1)), OUT]))
    assert metres(site, "1_1") == [(-70, 5), (-40, 5), (-10, 0)]


@pytest.mark.parametrize(
    ("more", "far_end"),
    [({}, (-110, -3.5)), ({"scaleXaxis": -1000}, (-60, -3.5)), ({"rotateXY": 7200}, (-10, 96.5))],
)
def test_a_lane_may_be_computed_from_another(more, far_end):
    recipe = {"referenceLaneId": 1, "offsetXaxis": ("small", 0), "offsetYaxis": ("large", -350), **more}
    site, _ = build_site(mapem([map_lane(4, ("computed", recipe), (2, 1)), *crossing_lanes(100)]))
    assert metres(site, "1_4") == [far_end, (-10, -3.5)]


def test_a_lane_computed_from_itself_is_left_out():
    recipe = {"referenceLaneId": 4, "offsetXaxis": ("small", 0), "offsetYaxis": ("small", 0)}
    _, warnings = build_site(mapem([map_lane(4, ("computed", recipe), (2, 1)), *crossing_lanes()]))
    assert "lane 4: left out" in warnings[0]


def test_a_signal_group_belongs_to_a_connection_whose_turn_is_stated_or_seen():
    lanes = crossing_lanes()
    assert movements(build_site(mapem(lanes))[0]) == [[("1_1", "straight", 1), ("1_1", "left", 2)]]
    lanes[0] = map_lane(1, steps((-10, 0), (-90, 0)), (2, 1, 0x800), (3, 255, 0x200))
    assert movements(build_site(mapem(lanes))[0]) == [[("1_1", "straight", 1), ("1_1", "right", None)]]


def test_lanes_side_by_side_share_an_approach_but_a_bus_lane_has_its_own():
    pocket = map_lane(4, steps((-12, 3.5), (-40, 0)), (3, 2))
    bus = map_lane(5, steps((-10, -3.5), (-90, 0)), (2, 9), kind=("vehicle", (0b00010000, 8)))
    site, _ = build_site(mapem([*crossing_lanes(), pocket, bus]))
    assert [{lane for lane, _, _ in approach} for approach in movements(site)] == [{"1_1", "1_4"}, {"1_5"}]


def test_bike_lanes_and_crosswalks_are_not_approaches():
    bike = map_lane(4, steps((-10, -2), (-90, 0)), (2, 7), kind=("bikeLane", (0, 16)))
    walk = map_lane(5, steps((-8, -5), (0, 10)), (5, 8), kind=("crosswalk", (0, 16)))
    assert build_site(mapem([*crossing_lanes(), bike, walk]))[0] == build_site()[0]


def test_connections_outweigh_swapped_direction_labels():
    lanes = crossing_lanes()
    for lane in lanes:
        lane["laneAttributes"]["directionalUse"] = EGRESS if "connectsTo" in lane else INGRESS
    site, warnings = build_site(mapem(lanes))
    assert site == build_site()[0]
    assert "lanes 1, 2, 3: direction" in warnings[0]


@pytest.mark.parametrize(("code", "limit"), [(833, 16.66), (8191, 11), (50, 11)])
def test_limits_are_in_fiftieths_unless_unavailable_or_absurd(code, limit):
    limits = [{"type": "truckMaxSpeed", "speed": 300}, {"type": "vehicleMaxSpeed", "speed": code}]
    site, warnings = build_site(mapem(speedLimits=limits), speed_limit=11)
    assert {lane.speed_limit for lane in site.lanes} == {limit}
    assert bool(warnings) == (limit == 11)


def test_a_lanes_own_limit_comes_first():
    lanes = crossing_lanes()
    own = ("speedLimits", [{"type": "vehicleMaxSpeed", "speed": 400}])
    lanes[0]["nodeList"][1][0]["attributes"] = {"data": [own]}
    site, _ = build_site(mapem(lanes, speedLimits=[{"type": "vehicleMaxSpeed", "speed": 700}]))
    assert {lane.id: lane.speed_limit for lane in site.lanes if not lane.junction} == {
        "1_1": 8,
        "1_2": 14,
        "1_3": 14,
    }


def test_j2735_longitudes_are_one_step_above_etsis():
    (message,) = read_payload(frame(18, ITS_IS.DSRC.MapData.to_uper(map_values())))
    assert (message.lat, message.lon) == (52, 13.0000001)


def test_an_extension_gives_advice_that_is_less_sure():
    short = mapem(crossing_lanes(44))
    assert advise(build_site(short)[0], cam_before_line(200)).reason == "off_road"
    site, _ = build_site(short, extend_to=300)
    near, far = advise(site, cam_before_line(30)), advise(site, cam_before_line(200))
    assert metres(site, "1_1_extension") == [(-310, 0), (-54, 0)]
    assert (far.action, far.distance) == ("go", pytest.approx(200, abs=0.1))
    assert far.confidence < near.confidence


def test_an_extension_spares_turn_pockets_and_stops_at_the_junction_before():
    pocket = map_lane(4, steps((-10, 3.5), (-20, 0)), (3, 2))
    site, _ = build_site(mapem([*crossing_lanes(44), pocket]), mapem(number=2, east=-200), extend_to=400)
    assert [lane.id for lane in site.lanes if lane.assumed] == ["1_1_extension", "2_1_extension"]
    assert metres(site, "1_1_extension")[0] == pytest.approx((-140, 0), abs=2.5)


def test_an_approach_that_branches_off_another_is_not_extended():
    loop = map_lane(4, steps((-20, 25), (0, -20), (-30, 0)), (3, 2))
    site, _ = build_site(mapem([*crossing_lanes(100), loop]), extend_to=300)
    assert len(site.intersections[0].approaches) == 2
    assert [lane.id for lane in site.lanes if lane.assumed] == ["1_1_extension"]


def test_traffic_leaving_the_junction_gets_no_advice():
    lat, lon = PLANE.to_lat_lon(30, 0)
    assert (
        advise(build_site()[0], cam(lat=round(lat * 1e7), lon=round(lon * 1e7))).reason == "no_signal_ahead"
    )


def test_the_parts_of_a_map_are_joined_and_a_missing_one_is_named():
    first, second = mapem(crossing_lanes()[:1], layer=21), mapem(crossing_lanes()[1:], layer=22)
    assert build_site(first, second, first) == build_site()
    assert "2 parts, and only 1" in build_site(first)[1][0]


def test_the_last_of_differing_maps_is_used():
    site, warnings = build_site(mapem(), mapem(crossing_lanes(80), revision=0))
    assert metres(site, "1_1")[0] == (-90, 0)
    assert "revision 0" in warnings[0]


def test_distances_stay_true_far_from_the_first_intersection():
    site, warnings = build_site(mapem(number=2, refPoint={"lat": 400000000, "long": 0}), mapem())
    assert advise(site, cam_before_line(200)).distance == pytest.approx(200, abs=0.2)
    assert "km apart" in warnings[-1]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (mapem([map_lane(1, steps((5, 5), (0, 0)), (2, 1))]), "placeholder geometry"),
        (mapem(refPoint={"lat": 900000001, "long": 1800000001}), "no reference point"),
        (
            mapem([map_lane(1, steps((-10, 0), (-90, 0)), (2, None)), OUT]),
            "no vehicle lane with a signal group",
        ),
    ],
    ids=["placeholder", "unplaced", "unsignalised"],
)
def test_a_useless_map_is_refused_alone_and_left_out_among_others(payload, cause):
    with pytest.raises(InputError, match=cause):
        build_site(payload)
    site, warnings = build_site(payload, mapem(number=2))
    assert [node.id for node in site.intersections] == ["2"]
    assert cause in warnings[-1]


def backwards(number, *points, links=()):
    """A lane through these points from the junction outward, with its nodes sent in the other order."""
    path = [0j, *(complex(*point) for point in reversed(points))]
    return map_lane(number, steps(*(((b - a).real, (b - a).imag) for a, b in pairwise(path))), *links)


@pytest.mark.parametrize("wrong", [{1}, {2}, {1, 3}, {1, 2, 3}])
def test_lanes_drawn_toward_the_junction_are_turned_round(wrong):
    turned = [
        backwards(1, (-10, 0), (-310, 0), links=[(2, 1), (3, 2)]),
        backwards(2, (10, 0), (60, 0)),
        backwards(3, (2, 10), (2, 60)),
    ]
    lanes = [
        bad if bad["laneID"] in wrong else good for good, bad in zip(crossing_lanes(), turned, strict=True)
    ]
    site, warnings = build_site(mapem(lanes))
    assert site == build_site()[0]
    assert f" {', '.join(map(str, sorted(wrong)))}: drawn toward the junction" in warnings[0]


def test_a_lane_whose_targets_are_missing_is_turned_round_too():
    site, _ = build_site(mapem([backwards(1, (-10, 0), (-310, 0), links=[(9, 1)])]))
    assert metres(site, "1_1") == [(-310, 0), (-10, 0)]


def test_a_reference_point_off_to_one_side_turns_nothing_round():
    lanes = [map_lane(1, steps((90, 0), (-95, 0)), (2, 1)), map_lane(2, steps((110, 0), (50, 0)))]
    site, warnings = build_site(mapem(lanes))
    assert (metres(site, "1_1"), len(warnings)) == ([(-5, 0), (90, 0)], 1)


def test_birmingham_stops_at_the_junction(public_data):
    site, warnings = build_site(*payloads_in(public_data / "v2x-field/birmingham/MAP-2112.hex"))
    assert "lanes 64, 70, 71: drawn toward the junction" in warnings[0]
    for lane in (lane for lane in site.lanes if lane.id in ("2112_70", "2112_71")):
        assert lane.shape[-1] == pytest.approx((52.45326, -1.78848), abs=5e-5)
        assert lane.shape[0][1] > lane.shape[-1][1]


FAR_NODE = {"delta": ("node-LatLon", {"lat": 0, "lon": 0})}
ODDITIES = {
    "over 3 km": map_lane(1, ("nodes", [*steps((-10, 0), (-50, 0))[1], FAR_NODE]), (2, 1)),
    "doubles back": map_lane(1, steps((-10, 0), (-50, 0), (20, 1), (-60, 0)), (2, 1)),
    "over 120 m from a lane": map_lane(1, steps((-200, 0), (-50, 0)), (2, 1)),
    "stated to one side": map_lane(1, steps((-10, 0), (-50, 0)), (3, 1, 0x200)),
}


@pytest.mark.parametrize("finding", ODDITIES)
def test_other_geometry_that_makes_no_sense_is_named(finding):
    _, warnings = build_site(mapem([ODDITIES[finding], *crossing_lanes()[1:]]))
    assert "lane 1: " in warnings[0] and finding in warnings[0]


def test_a_lane_number_used_twice_is_named():
    assert "lane 2: in the MAP more than once" in build_site(mapem([*crossing_lanes(), OUT]))[1][0]


def test_a_version_1_mapem_with_a_connection_trajectory_is_read():
    lanes = crossing_lanes()
    trajectory = ("ConnectionTrajectory-addGrpC", {"nodes": steps((-10, 0), (20, 0))[1]})
    lanes[0]["regional"] = [{"regionId": 3, "regExtValue": trajectory}]
    header = {"protocolVersion": 1, "messageID": 5, "stationID": 1}
    payload = ITS_r1318.MAPEM_PDU_Descriptions.MAPEM.to_uper({"header": header, "map": map_values(lanes)})
    assert build_site(payload) == build_site()
