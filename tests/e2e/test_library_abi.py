# SPDX-License-Identifier: GPL-2.0
"""What a program that builds against libiorail relies on, and the calls that need no rail."""

import ctypes
import errno
import os
import re

import pytest

from harness import ROOT, program
from harness import library as binding
from harness.library_child import PROTOTYPES
from harness.process import run

pytestmark = pytest.mark.socket_only

HEADERS = ["iorail.h", "iorail-provider.h", "iorail-serial.h"]
INCLUDES = ["-I", ROOT / "lib", "-I", ROOT / "uapi"]


def declared_functions():
    text = "".join((ROOT / "lib" / header).read_text() for header in HEADERS)
    return set(re.findall(r"\b(iorail_\w+)\(", re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)))


def test_exactly_the_public_functions_are_exported_each_with_a_version():
    listing = run("nm", "--dynamic", "--defined-only", "--with-symbol-versions",
                  program("libiorail.so.1")).stdout
    symbols = [name for _, kind, name in map(str.split, listing.splitlines()) if kind != "A"]
    assert {symbol.partition("@")[0] for symbol in symbols} == declared_functions()
    assert [symbol for symbol in symbols if not re.search(r"@@\w*IORAIL_\d", symbol)] == []


def test_the_soname_has_the_major_version():
    assert "[libiorail.so.1]" in run("readelf", "--dynamic", program("libiorail.so")).stdout


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("language, standard", [("c", "c99"), ("c++", "c++11")])
def test_a_header_compiles_alone(header, language, standard):
    result = run("gcc", "-x", language, f"-std={standard}", "-Wall", "-Wextra", "-Wpedantic",
                 "-Werror", *INCLUDES, "-S", "-o", "-", "-",
                 input=f"#include <{header}>\nvoid use(void) {{ iorail_close(0); }}\n")
    assert result.returncode == 0, result.stderr
    assert re.search(r"\biorail_close\b", result.stdout), "the name is mangled"


def test_the_binding_matches_the_headers():
    assert {name for name in PROTOTYPES if "iorail" in name} == declared_functions()
    checks = "".join(
        f"_Static_assert(sizeof(struct iorail_{name.lower()}) == "
        f"{ctypes.sizeof(getattr(binding, name))}, \"{name}\");\n"
        for name in "Data Module Status Slot Snapshot Modules Claims Event".split())
    result = run("cc", "-x", "c", "-fsyntax-only", *INCLUDES, "-",
                 input="#include <iorail.h>\n" + checks)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("bits, channel, value, after", [
    (1, 0, 0, "feffffffffffffff"),
    (1, 9, 2, "fffdffffffffffff"),
    (8, 2, 0x112, "ffff12ffffffffff"),
    (16, 1, 0x71234, "ffff3412ffffffff"),
    (32, 1, 0x89abcdef, "ffffffffefcdab89"),
])
def test_a_channel_is_little_endian_and_spares_its_neighbours(library, bits, channel, value, after):
    shape = binding.Data(type=2, channel_bits=bits, channels=64 // bits, size=8)
    data = (ctypes.c_uint8 * 8)(*[0xff] * 8)
    library.iorail_channel_set(shape, data, channel, value)
    assert bytes(data).hex() == after
    assert library.iorail_channel_get(shape, data, channel) == value % (1 << bits)
    assert library.iorail_channel_get(shape, data, channel ^ 1) == (1 << bits) - 1


@pytest.mark.parametrize("function, names", [
    ("iorail_state_name", "scanning running no-module invalid-id too-many-modules too-much-data "
                          "vendor-mismatch communication-lost configuration-changed gone"),
    ("iorail_slot_state_name",
     "empty ok stopped invalid silent missing starting wrong unexpected bootloader"),
    ("iorail_data_type_name", "none bit byte word"),
    ("iorail_lamp_name", "mod ios link active field-power"),
])
def test_names_are_those_of_sysfs(library, function, names):
    name_of, expected = getattr(library, function), names.encode().split()
    assert [name_of(value) for value in range(len(expected))] == expected
    assert name_of(len(expected)) == name_of(0xffffffff) == b"unknown"


def test_errors_are_explained_with_either_sign(library):
    for error in errno.ENODEV, errno.ESTALE, errno.ENETDOWN, errno.ENXIO, errno.ECANCELED:
        assert library.iorail_strerror(error) == library.iorail_strerror(-error)
        assert library.iorail_strerror(error).decode() != os.strerror(error)
    assert library.iorail_strerror(-errno.ENOENT).decode() == os.strerror(errno.ENOENT)
    assert library.iorail_strerror(-1 << 31)


def test_closing_nothing_does_nothing(library):
    library.iorail_close(None)
    library.iorail_provider_close(None)
    assert library.process.running
