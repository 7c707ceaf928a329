import re

import pygmo_zoh as pz
from pygmo_zoh.definition.fields import Table
from tests.support.manual import code_blocks
from tests.support.tops import ROOT

PAGE = (ROOT / "docs/files.rst").read_text(encoding="utf-8")


def keys_under(table):
    return set(table.model_fields).union(*map(keys_under, table.__subclasses__()))


def test_every_key_is_in_the_manual():
    named = set(re.findall(r"\w+", " ".join(re.findall(r"``(.+?)``", PAGE))))
    assert {"tof", "kernel", "margin"} <= keys_under(Table) <= named


def test_the_examples_load(tmp_path):
    (tmp_path / "mars.toml").write_text(code_blocks("docs/files.rst", "toml")[0], encoding="utf-8")
    assert pz.load(tmp_path / "mars.toml").nseg == 40
    names = {"pz": pz}
    exec(code_blocks("docs/files.rst", "python")[0], names)
    assert names["udp"].nseg == 30
