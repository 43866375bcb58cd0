"""What the launcher and the FFI handler assume of C++, checked by a C++ compiler."""

import ctypes
import subprocess

import jax
import numpy as np
import pytest
from stand_ins import EagerEmulator, needs_compiler

from rmfs_gpu.backends import ffi
from rmfs_gpu.backends.launcher import LAUNCH, Kernel, Launcher
from rmfs_gpu.backends.sources import kernel_names, kernel_source, parameters, source_file

pytestmark = needs_compiler
LAUNCHER = Launcher(EagerEmulator(2))


def assert_offsets(source, offsets):
    checks = "".join(
        f'static_assert(offsetof({struct}, {field}) == {offset}, "{struct} {field}");\n'
        for struct, field, offset in offsets
    )
    command = ["g++", "-std=c++17", "-fsyntax-only", f"-I{jax.ffi.include_dir()}", "-xc++", "-"]
    program = f"#include <stddef.h>\n{source}\n{checks}"
    done = subprocess.run(command, input=program, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", kernel_names())
def test_arguments_lie_where_the_compiler_puts_them(name):
    offsets = [("Arguments", one.name, one.offset) for one in parameters(name)]
    offsets += [("Launch", field, offset) for field, (_, offset) in LAUNCH.fields.items()]
    assert_offsets(source_file("emulation.hpp") + kernel_source(name), offsets)


def test_the_ffi_structs_are_those_of_jaxlibs_header():
    structs = {
        "Api_Version": ffi._Version,
        "Metadata": ffi._Metadata,
        "Api": ffi._Api,
        "Buffer": ffi._Buffer,
        "Args": ffi._Buffers,
        "ByteSpan": ffi._Text,
        "Attrs": ffi._Attributes,
        "Error_Create_Args": ffi._Error,
        "Stream_Get_Args": ffi._StreamQuery,
        "DeviceOrdinal_Get_Args": ffi._OrdinalQuery,
        "CallFrame": ffi.Frame,
    }
    offsets = [
        (f"XLA_FFI_{name}", field, getattr(struct, field).offset)
        for name, struct in structs.items()
        for field, _ in struct._fields_
        if not field.startswith("_")
    ]
    offsets += [
        ("XLA_FFI_Rets", "rets", ffi._Buffers.args.offset),
        ("XLA_FFI_Metadata_Extension", "extension_base.type", ffi._Extension.type.offset),
        ("XLA_FFI_Metadata_Extension", "metadata", ffi._Extension.metadata.offset),
    ]
    assert_offsets('#include "xla/ffi/api/c_api.h"', offsets)


def test_a_failed_call_is_an_error_and_a_cpu_has_no_stream():
    def call(name, function):
        return jax.block_until_ready(ffi.call(name, function, [], [jax.ShapeDtypeStruct((), "i")]))

    with pytest.raises(Exception, match="ZeroDivisionError"):
        call("divide", lambda _: 1 / 0)
    with pytest.raises(Exception, match="(?i)GPU"):
        call("stream", ffi.Frame.stream)
    answer = call("ordinal", lambda one: ctypes.memset(*one.addresses(), one.device_ordinal(), 4))
    assert answer == [0]


def earned(slots, pairs, **changes):
    table = {"values": pairs, "owners": None, "salt": None, "kind": 1, "size": 5}
    affinity = dict.fromkeys(["beside", "alone", "repeat", "sharers"]) | {"pairs": table}
    given = {"slots": slots, "affinity": affinity, "pods": 1, "earned": (2,)} | changes
    return LAUNCHER(Kernel("correlation", 1, width=2), **given)["earned"].sum()


def test_each_argument_may_be_shared_along_any_axis_of_a_batch():
    rng = np.random.default_rng(0)
    slots = np.int32(rng.integers(2, size=(2, 4, 2)) + np.array([0, 3]))
    pairs = rng.random((2, 3, 5, 5), "f")
    found = jax.vmap(jax.vmap(jax.vmap(earned, (0, None)), (None, 0)))(slots, pairs)
    for (outer, table, row), value in np.ndenumerate(found):
        assert value == pairs[outer, table, slots[outer, row, 1], slots[outer, row, 0]]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"slots": np.zeros(2, "f")}, TypeError, "must be int32, not float32"),
        ({"pods": 2**31}, OverflowError, "out of bounds"),
        ({"skus": 3}, TypeError, "disagree on skus"),
    ],
)
def test_arguments_are_checked_before_a_launch(change, error, message):
    with pytest.raises(error, match=message):
        earned(**{"slots": np.zeros(2, "i"), "pairs": np.zeros((5, 5), "f")} | change)
