import pytest

import vigilfuzzy as vf
from vigilfuzzy.live.lsl import ENCODING, Configuration, users_own

WIDE = """\
; The lab's own
[ports]\r
BasePort = 17000 ; moved\r
IPv6 = force
[multicast]
ResolveScope = global
AddressesOverride = {192.0.2.1}
[lab]
KnownPeers = {192.0.2.2}
SessionID = Büro 2\r
"""


@pytest.fixture(autouse=True)
def _empty_places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("LSLAPICFG", raising=False)
    (tmp_path / "lsl_api").mkdir()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_session_and_the_ports_are_carried_over_and_the_reach_is_not(tmp_path, encoding):
    (tmp_path / "lsl_api.cfg").write_bytes(WIDE.encode(encoding))
    added = users_own().local_text().removesuffix(Configuration().local_text())
    assert added.encode(ENCODING) == "[ports]\nBasePort = 17000\n[lab]\nSessionID = Büro 2\n".encode(encoding)


def test_the_file_is_sought_in_lsls_own_order(tmp_path, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "given.cfg")
    for number, name in enumerate(["lsl_api/lsl_api.cfg", "lsl_api.cfg", "given.cfg"]):
        (tmp_path / name).write_text(f"[lab]\nSessionID = s{number}\n")
        assert f"in the session 's{number}' that" in users_own().reach(network=False)


@pytest.mark.parametrize("text", ["\ufeff[lab]\nSessionID = a", "[lab]\nSessionID = a\nSessionID = b", "# note\n[lab]"])
def test_a_file_that_lsl_cannot_read_is_ignored_with_a_warning(tmp_path, text):
    (tmp_path / "lsl_api.cfg").write_text(text, encoding="utf-8")
    with pytest.warns(vf.VigilfuzzyWarning, match=r"lsl_api.cfg is ignored.*line \d"):
        assert "SessionID" not in users_own().local_text()
