"""An invented satellite in each format of elements."""

import json

OMM = {
    "OBJECT_NAME": "KITE (DEMO-1)",
    "OBJECT_ID": "2024-001A",
    "EPOCH": "2024-05-09T12:00:00.000000",
    "MEAN_MOTION": 15.2,
    "ECCENTRICITY": 0.0012,
    "INCLINATION": 53.0,
    "RA_OF_ASC_NODE": 120.5,
    "ARG_OF_PERICENTER": 80.25,
    "MEAN_ANOMALY": 300.0,
    "NORAD_CAT_ID": 90001,
    "BSTAR": 0.00012,
}
SITE = (48.0, 11.0)


def tle_lines(number="90001", day=130.5, bstar="12000-3", kind=0):
    lines = [
        f"1 {number}U 24001A   24{day:012.8f}  .00000000  00000+0  {bstar} {kind}  999",
        f"2 {number}  53.0000 120.5000 0012000  80.2500 300.0000 15.20000000 1000",
    ]
    return [line + str((sum(int(mark) for mark in line if mark.isdigit()) + line.count("-")) % 10) for line in lines]


def tle(name="KITE (DEMO-1)", **changes):
    return "\n".join([name, *tle_lines(**changes)]) + "\n"


CSV = f"{','.join(OMM)}\n{','.join(map(str, OMM.values()))}\n"
_FIELDS = "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())
_OURS, _OTHERS = tle_lines(), tle_lines("90002", 131.5)
_SHAPES = {
    "rows": [["OTHER", 90002, *_OTHERS], [90001, *_OURS, "KITE"]],
    "one flat list": ["OTHER", *_OTHERS, "KITE", *_OURS],
    "pairs under a key": {
        "name": "all",
        "a": {"b": [{"name": "X", "tle": _OTHERS}, {"Satellite": "KITE", "tle": _OURS}]},
    },
    "names as keys": {"sats": {"OTHER": {"tle": _OTHERS}, "KITE": {"l2": _OURS[1], "l1": _OURS[0]}}},
    "strings by name": {"OTHER": "\n".join(_OTHERS), "KITE": "\n".join(_OURS)},
    "a whole file in a string": {"data": tle("OTHER", number="90002") + tle()},
    "a bare string": tle(),
    "columns": {"name": {"0": "X", "1": "KITE"}, **{f"l{n}": {"0": _OTHERS[n], "1": _OURS[n]} for n in (0, 1)}},
    "an OMM in parts": {
        "metadata": dict([*OMM.items()][:2]),
        "data": {"mean": dict([*OMM.items()][2:9]), "tle": dict([*OMM.items()][9:])},
    },
}
FILES = {
    **{f"json: {shape}": json.dumps(value) for shape, value in _SHAPES.items()},
    "json lines": "".join(json.dumps(row) + "\n" for row in _SHAPES["rows"]),
    "tle": tle(),
    "3le": tle("0 KITE (DEMO-1)"),
    "csv": CSV,
    "csv from a spreadsheet": "Orbits\n" + CSV.replace(",", ";").replace(".", ",").replace("T12", " 12"),
    "json": json.dumps([OMM]),
    "json of strings": json.dumps({key: str(value) for key, value in OMM.items()}),
    "tle in json": json.dumps([dict(zip(["tle0", "tle1", "tle2"], tle("0 KITE (DEMO-1)").splitlines(), strict=True))]),
    "tle in a wrapped list": json.dumps(
        {"count": 1, "member": [{"name": "KITE", **dict(zip(["line1", "line2"], tle_lines(), strict=True))}]}
    ),
    "tle in one string": json.dumps({"info": {"satname": "KITE"}, "tle": "\r\n".join(tle_lines())}),
    "xml": f'<?xml version="1.0" encoding="UTF-8"?><ndm xmlns="urn:x"><segment><data>{_FIELDS}</data></segment></ndm>',
    "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items()),
}
