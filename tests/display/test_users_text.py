"""A name may hold anything, and stays text in pictures, exports and reports."""

import re
from xml.etree import ElementTree

import pytest
import spiceypy
from oem import OrbitEphemerisMessage

import pygmo_zoh as pz
from pygmo_zoh.cli.pictures import save_picture
from pygmo_zoh.display.style import plain
from tests.missions.cases import body, transfer
from tests.results.test_export import SKY, eccentric

NAME = "Eros\x1b[2J\x00\x9b\ufffe\uffff\u202e --> <&> $\\frac$\n"
# As Python holds a file's name in Latin-1.
UNDECODED = "caf\udce9"


@pytest.fixture(scope="module")
def solution():
    tables = transfer(arrival={"body": body("Near") | {"name": NAME}}, cautions=[NAME])
    tables["dynamics"]["centre"] = NAME
    return pz.solve(pz.define(tables, name=UNDECODED + NAME, nseg=4), starts=2)


def test_xml_allows_whatever_any_character_becomes():
    allowed = "[\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]*"
    every = "".join(map(chr, range(0x10100)))
    assert all(re.fullmatch(allowed, plain(every[first : first + 10])) for first in range(0, len(every), 10))
    assert plain("Čeres  火星 \U0001f680") == "Čeres 火星 \U0001f680"


@pytest.mark.parametrize("kind", ["xy", "porkchop", pytest.param("overview", marks=pytest.mark.slow)])
def test_pictures_are_well_formed(kind, solution, tmp_path):
    result = pz.porkchop(solution.udp, grid=(2, 2)) if kind == "porkchop" else solution
    for suffix in "svg", "pdf", "png":
        save_picture(result, tmp_path / f"picture.{suffix}", None if kind == "porkchop" else kind)
    assert ElementTree.parse(tmp_path / "picture.svg").getroot().tag.endswith("svg")
    assert r"caf\udce9Eros\x1b[2J" in (tmp_path / "picture.svg").read_text(encoding="utf-8")
    assert (tmp_path / "picture.pdf").read_bytes().rstrip().endswith(b"%%EOF")


def test_reports_and_messages_cannot_steer_a_terminal(solution, capsys):
    solution.udp.pretty(solution.x)
    with pytest.raises(pz.InputError) as refusal:
        pz.Solution(solution.udp, solution.udp.random_start(0)).export("never.csv")
    for text in str(solution), str(solution.verify()), capsys.readouterr().out, str(refusal.value):
        assert r"Eros\x1b[2J" in text
        assert text.replace("\n", "").isprintable()


def test_exports_take_a_name_and_a_folder_that_are_not_utf8(tmp_path):
    flight, folder = eccentric(UNDECODED + NAME)[0], tmp_path / UNDECODED
    folder.mkdir()
    for suffix in "csv", "oem", "bsp":
        flight.export(folder / f"flight.{suffix}", **SKY)
    (folder / "flight.bsp").rename(tmp_path / "flight.bsp")
    assert list(spiceypy.spkobj(str(tmp_path / "flight.bsp"))) == [-999]
    assert (folder / "flight.oem").read_text(encoding="ascii").replace("\n", "").isprintable()
    assert flight.to_planet(**SKY).get_name().startswith(r"caf\udce9Eros")


def test_a_number_does_not_pass_for_a_centre_of_another_gravity(tmp_path):
    with pytest.raises(pz.InputError, match="centre: '10' has mu"):
        eccentric()[0].export(tmp_path / "flight.oem", **SKY | {"centre": "10"})


@pytest.mark.parametrize(
    ("centre", "name"),
    [
        ("399", "EARTH"),
        ("earth", "EARTH"),
        ("3", "EARTH BARYCENTER"),
        ("emb", "EARTH BARYCENTER"),
        ("Earth-Moon barycentre", "EARTH BARYCENTER"),
        ("20000433", "EROS"),
        ("Arrakis", "ARRAKIS"),
    ],
)
def test_oem_names_its_centre(centre, name, tmp_path):
    flight = eccentric()[0]
    flight.export(tmp_path / "flight.oem", **SKY | {"centre": centre})
    segments = OrbitEphemerisMessage.open(tmp_path / "flight.oem").segments
    assert {segment.metadata["CENTER_NAME"] for segment in segments} == {name}


def test_oem_names_the_barycentre_of_the_solar_system(tmp_path):
    tables = transfer()
    del tables["dynamics"]["centre"]
    solution = pz.solve(pz.define(tables, nseg=4), starts=2)
    solution.export(tmp_path / "flight.oem", centre="ssb", frame="J2000")
    segments = OrbitEphemerisMessage.open(tmp_path / "flight.oem").segments
    assert {segment.metadata["CENTER_NAME"] for segment in segments} == {"SOLAR SYSTEM BARYCENTER"}
