# SPDX-License-Identifier: GPL-2.0
"""Our frames as Wireshark reads them. The fixture `capture` has it judge the other tests' too."""

import pytest

from harness import enip_codec as cip

pytestmark = pytest.mark.socket_only

FIELDS = ["cip.id.product_name", "cip.cm.ext_status", "cip.cm.ext127_size", "cipio.data"]


def test_tshark_finds_nothing_wrong_with_our_frames(serve_enip, capture, workdir):
    adapter = serve_enip(profile="gl-9089")
    adapter.sim.set(1, "a55a")
    adapter.session.call(cip.GET_ALL, (cip.IDENTITY, 1))
    adapter.session.refusal(cip.owner(3, 2))
    adapter.session.open(cip.owner(2, 2)).receive()

    frames = capture.judge(workdir / "enip.pcap", FIELDS)

    def found(field):
        return [value for frame in frames if frame["ip.src"] == [adapter.address]
                for value in frame[field]]

    assert [found(field) for field in FIELDS] == [
        ["GL-9089,Modbus/TCP Adapter,GBUS"], ["0x0127"], ["8"], ["a55a"]]
