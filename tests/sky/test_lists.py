"""Headings as people write them, dates in their several forms, and JPL's lists of all small bodies."""

import json
import re

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.sky.tables import AU, listed, on_conic

ASTEROID = (2.5 * 0.8 * AU, 0.2, 10.5, 80.25, 73.75, 162.5, 8456.0)
ASTEROID_ROW = ["7", "60000", "2.5", "0.2", "10.5", "80.25", "73.75", "162.5"]
# Its perihelion is at noon on 10 March 2017.
COMET = (0.34 * AU, 0.95, 12.0, 335.0, 187.0, 0.0, 6278.5)


def assert_on(body, conic):
    np.testing.assert_allclose(np.ravel(body.eph(8600)) / 1e3, on_conic(8600, *conic), rtol=1e-8)


def comet_list(heading, date):
    return f"Name Epoch(MJD) q(AU) e i(deg) w(deg) Node(deg) {heading}\nComet 57760 0.34 0.95 12.0 187.0 335.0 {date}\n"


HEADERS = [
    "Body ID|Epoch (MJD)|Semi-Major Axis (AU)|Eccentricity ()|Inclination (deg)|Longitude of the Ascending Node (deg)"
    "|Argument of Periapsis (deg)|Mean Anomaly (deg)",
    "Object Name|Epoch [MJD]|Semimajor axis [au]|Ecc.|Incl. [degrees]|Right Ascension of the Ascending Node [deg]"
    "|Arg. of pericentre [deg]|Mean anomaly at epoch [deg]",
    "full_name|epoch_mjd|a|e|i|om|w|ma",
    "pdes|epoch.mjd|a|e|i|om|w|ma",
    "name|epoch(MJD)|a(AU)|e|i(deg)|Omega(deg)|w(deg)|M(deg)",
    "name|epoch(MJD)|a(AU)|e|i(deg)|RAAN(deg)|omega(deg)|M(deg)",
]


@pytest.mark.parametrize("header", HEADERS, ids=range(len(HEADERS)))
@pytest.mark.parametrize("case", [str, str.upper, str.lower, str.title])
def test_headings_in_any_case_and_with_any_delimiter(tmp_path, header, case):
    for delimiter in ",", ", ", ";", "\t", "  ":
        text = f"{case(header).replace('|', delimiter)}\n{delimiter.join(ASTEROID_ROW)}\n"
        assert_on(listed(tmp_path, text)[7], ASTEROID)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("Q", "0.34"), ("A,Q", "6.8,0.34"), ("A,Q", "6.8,13.26"), ("A,Q", ",0.34"), ("Q,Q", "13.26,0.34")],
)
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_the_values_tell_the_perihelion_from_the_aphelion(tmp_path, headings, cells, case):
    text = case(f"full_name,{headings},e,i,om,w,tp") + f"\nComet,{cells},0.95,12,335,187,2457823.0"
    assert_on(listed(tmp_path, text)["Comet"], COMET)


def test_two_omegas_need_their_cases(tmp_path):
    header, row = "name,epoch(MJD),a(AU),e,i(deg),Omega(deg),omega(deg),M(deg)", "\n" + ",".join(ASTEROID_ROW)
    assert_on(listed(tmp_path, header + row)[7], ASTEROID)
    with pytest.raises(pz.InputError, match=r"2 columns headed 'OMEGA'\. Head the ascending node's 'node'"):
        listed(tmp_path, header.upper() + row)


def test_unknown_headings_are_listed_as_they_are_written(tmp_path):
    header = "Body ID,Epoch (MJD),Size of the orbit (AU),e,i (deg),Where the node is (deg),w (deg),M (deg)"
    with pytest.raises(pz.InputError, match=re.escape(f"It has {header.replace(',', ', ')}.")):
        listed(tmp_path, f"{header}\n{','.join(ASTEROID_ROW)}")


def test_a_comment_that_names_columns_is_not_the_header(tmp_path):
    text = "# Made from a list of ID epoch(MJD) a(AU) e i(deg) argp(deg) node(deg) M(deg) GM, as in 1.5, 2.5\n"
    text += "ID epoch(MJD) a(AU) e i(deg) node(deg) argp(deg) M(deg)\n"
    text += f"# ID epoch(MJD) a(AU) e i(deg) argp(deg) node(deg) M(deg)\n{' '.join(ASTEROID_ROW)}"
    assert_on(listed(tmp_path, text)[7], ASTEROID)


@pytest.mark.parametrize("date", ["20170310.50000", "2017-03-10.5", "2017-03-10T12:00", "2017-Mar-10.5"])
def test_a_perihelion_in_the_calendar(tmp_path, date):
    comet = listed(tmp_path, comet_list("Tp(cal)", date))["Comet"]
    assert np.linalg.norm(comet.eph(6278.5)[0]) == pytest.approx(0.34 * AU * 1e3, rel=1e-12)
    assert_on(comet, COMET)


@pytest.mark.parametrize(
    ("unit", "date"),
    [
        *[(unit, "20170310.5") for unit in ("jd", "mjd", "mjd2000")],
        ("jd", "57822.5"),
        ("mjd", "2457823.0"),
        ("mjd2000", "2457823.0"),
        ("jd", "2017-03-10.5"),
        ("cal", "2457823.0"),
    ],
)
def test_a_date_under_the_wrong_heading_is_refused_with_the_right_one(tmp_path, unit, date):
    with pytest.raises(pz.InputError) as refusal:
        listed(tmp_path, comet_list(f"Tp({unit})", date))
    assert_on(listed(tmp_path, comet_list(re.search(r"tp\(\w+\)", str(refusal.value))[0], date))["Comet"], COMET)


@pytest.mark.parametrize(
    ("heading", "sound", "odd", "cause"),
    [
        ("Tp(jd)", "2457823.0", "20170310.5", "time of perihelion is not in the years"),
        ("Tp(jd)", "2457823.0", "57822.5", "time of perihelion is not in the years"),
        ("Tp(mjd)", "57822.5", "578225", "time of perihelion is not in the years"),
        ("Tp(cal)", "20170310.5", "90170310.5", "time of perihelion is not in the years"),
        ("Tp(cal)", "20170310.5", "20171310.5", "is not a date"),
        ("Tp(cal)", "20170310.5", "170310.5", "is not a date"),
        ("Tp(cal)", "20170310.5", "10/03/2017", "is ambiguous"),
    ],
)
def test_one_implausible_date_is_refused_by_its_line(tmp_path, heading, sound, odd, cause):
    with pytest.raises(pz.InputError, match=f"line 3: .*{cause}"):
        listed(tmp_path, comet_list(heading, sound) + comet_list(heading, odd).split("\n")[1])


def test_an_implausible_epoch(tmp_path):
    text = f"ID epoch(MJD) a(AU) e i(deg) node(deg) argp(deg) M(deg)\n{' '.join(ASTEROID_ROW)}"
    with pytest.raises(pz.InputError, match="line 2: the epoch is not in the years"):
        listed(tmp_path, text.replace("60000", "1e12"))
    mislabelled = text.replace("60000", "8456")
    heading = re.search(r"read as 1882.*head it (\S+)\.", listed(tmp_path, mislabelled).cautions[0])[1]
    mended = listed(tmp_path, mislabelled.replace("epoch(MJD)", heading))
    assert not mended.cautions
    assert_on(mended[7], ASTEROID)


def test_jpls_list_of_comets(tmp_path):
    rows = [
        (" 73P/Some-Name 3-B", "57760", "20170310.50000", "JPL K061/24"),
        ("     C/2017 O1 (Two Words)", "-9480", "20170310.50000", "IAUCAT03"),
        ("     C/-146 P1", "-732091", "-1460628.00000", "JPL 1"),
    ]
    text = "Num  Name        Epoch      q           e        i         w        Node          Tp       Ref\n"
    text += "-------------- ------- ----------- ---------- --------- --------- --------- -------------- --------\n"
    for name, epoch, perihelion, reference in rows:
        text += f"{name:43} {epoch:>7}  0.34000000 0.95000000  12.00000 187.00000 335.00000 {perihelion} {reference}\n"
    comets = listed(tmp_path, text)
    assert not comets.cautions
    assert [comets.index(key) for key in ("73P", "C/2017 O1", "two words", "C/-146 P1")] == [0, 1, 1, 2]
    assert_on(comets["73P"], COMET)
    assert_on(comets["C/-146 P1"], (*COMET[:6], 1667909.5 - 2451544.5))
    with pytest.raises(pz.InputError, match="line 5: there is not a name, an epoch"):
        listed(tmp_path, text[:-12])


@pytest.mark.parametrize(
    ("heading", "names", "keys"),
    [
        (" Num   Name      ", ["     7 Two Words", "100000 1982 SH1"], ["two words", 100000]),
        ("Designation", ["2007 TA418", "6344 P-L"], ["K07Tf8A", "6344 P-L"]),
    ],
)
def test_jpls_lists_of_asteroids(tmp_path, heading, names, keys):
    rest = "0.20000000  10.50000  73.75000  80.25000 162.5000000 13.34  0.15 JPL 48"
    text = f"{heading} Epoch      a          e        i         w        Node        M         H    G   Ref\n"
    text += f"{'-' * 11} ----- ----------\n{names[0]:24} 60000  2.5000000 {rest}\n{names[1]:24} 60000250.0000000 {rest}"
    belt = listed(tmp_path, text)
    assert not belt.cautions
    assert_on(belt[keys[0]], ASTEROID)
    assert_on(belt[keys[1]], (200 * AU, *ASTEROID[1:]))


@pytest.mark.parametrize(
    "text",
    [
        "ID,epoch,a,e,i,node,argp,M\n-,MJD,AU,-,deg,deg,deg,deg\n7,60000,2.5,0.2,10.5,80.25,73.75,162.5",
        "ID epoch a e i node argp M\n MJD AU deg deg deg deg\n7.0 60000 2.5 0.2 10.5 80.25 73.75 162.5",
        "Object ID epoch(MJD) a(AU) e i(deg) node(deg) argp(deg) M(deg)\nRock 7 60000 2.5 0.2 10.5 80.25 73.75 162.5",
        'pdes,epoch,a(km),e,i,om,w,ma\n7,"2,460,000.5",373 994 676.75,0.2,10.5,80.25,73.75,162.5',
        "pdes,epoch,a\uff08AU\uff09,e,i,om,w,ma\n7,2460000.5,\uff12\uff0e\uff15,0.2,10.5,80.25,73.75,162.5",
        "Num Name Epoch(MJD) a(AU) e i(deg) w(deg) Node(deg) M(deg) H G Ref\n"
        "7 Rock 60000 2.5 0.2 10.5 73.75 80.25 162.5 3.5 0.1 JPL 48",
    ],
    ids=["bare units", "some units, and 7.0", "two names", "thousands", "full width", "JPL's with units"],
)
def test_lists_as_people_save_them(tmp_path, text):
    assert_on(listed(tmp_path, text)[7], ASTEROID)


def test_a_row_of_totals_is_no_body(tmp_path):
    row = ",".join(ASTEROID_ROW[1:])
    with pytest.raises(pz.InputError, match=r"line 3: .*summary"):
        listed(tmp_path, f"pdes,epoch_mjd,a,e,i,om,w,ma\n7,{row}\nTotal,{row}")


def test_the_radius_of_an_irregular_body_is_half_its_length(tmp_path):
    names, cells = ["a", "e", "i", "om", "w", "ma"], ASTEROID_ROW[2:]
    text = f"full_name,epoch,{','.join(names)},diameter,extent\n7,2460000.5,{','.join(cells)},16.84,34.4x11.2x11.2"
    orbit = {"epoch": "2460000.5", "elements": [{"name": n, "value": c} for n, c in zip(names, cells, strict=True)]}
    sizes = [{"name": "extent", "value": "11.2 x 34.4 x 11.2", "units": "km"}]
    for source in text, json.dumps({"object": {"fullname": "7"}, "orbit": orbit, "phys_par": sizes}):
        assert listed(tmp_path, source)[7].get_radius() == pytest.approx(17200)


@pytest.mark.parametrize(("lost", "is_doubted"), [(0, False), (1, False), (2, True), (9, True)])
def test_a_list_that_is_cut_off_in_its_last_number_earns_a_caution(tmp_path, lost, is_doubted):
    rows = "".join(f"{number} 60000 2.5 0.2 10.5 80.25 73.75 1.6250000e+02\n" for number in range(3))
    text = f"ID epoch(MJD) a(AU) e i(deg) node(deg) argp(deg) M(deg)\n{rows}"
    cautions = listed(tmp_path, text[: len(text) - lost]).cautions
    assert ["cut off" in caution for caution in cautions] == [True] * is_doubted
    assert not listed(tmp_path, text[: len(text) - lost] + "\n").cautions
