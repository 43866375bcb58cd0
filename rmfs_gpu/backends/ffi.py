"""Calling Python from a compiled program, with its buffers and its stream, through XLA's C FFI.

JAX's own callbacks would keep a program out of the disk cache, and cannot be compiled for a GPU
that is absent. The structs are the leading fields of those in jaxlib's `xla/ffi/api/c_api.h`.
"""

import ctypes
from collections import ChainMap
from collections.abc import Callable, Sequence
from ctypes import POINTER, Structure, c_char_p, c_int, c_int64, c_size_t, c_void_p
from typing import Any

import jax
from jax import Array

from rmfs_gpu._utils.once import made_once
from rmfs_gpu.search.programs import on_dropping
from rmfs_gpu.search.runtime.interrupts import protect

_TARGET = "rmfs_kernel"
_METADATA_EXTENSION = 1  # XLA_FFI_Extension_Metadata
_UNKNOWN_ERROR = 2  # XLA_FFI_Error_Code_UNKNOWN
_Function = ctypes.CFUNCTYPE(c_void_p, c_void_p)  # takes a struct, and returns an error or null
_HEAD: tuple[Any, ...] = (("struct_size", c_size_t), ("extension_start", c_void_p))


class _Version(Structure):
    _fields_ = (*_HEAD, ("major_version", c_int), ("minor_version", c_int))


class _Metadata(Structure):
    _fields_ = (("struct_size", c_size_t), ("api_version", _Version), ("traits", ctypes.c_uint32))


class _Extension(Structure):
    _fields_ = (
        ("struct_size", c_size_t),
        ("type", c_int),
        ("next", c_void_p),
        ("metadata", POINTER(_Metadata)),
    )


class _Api(Structure):
    _fields_ = (
        *_HEAD,
        ("api_version", _Version),
        ("internal_api", c_void_p),
        ("XLA_FFI_Error_Create", _Function),
        ("_before_stream", c_void_p * 3),
        ("XLA_FFI_Stream_Get", _Function),
        ("_before_ordinal", c_void_p * 12),
        ("XLA_FFI_DeviceOrdinal_Get", _Function),
    )


class _Buffer(Structure):
    _fields_ = (*_HEAD, ("dtype", c_int), ("data", c_void_p))


class _Buffers(Structure):
    _fields_ = (*_HEAD, ("size", c_int64), ("types", c_void_p), ("args", POINTER(POINTER(_Buffer))))


class _Text(Structure):
    _fields_ = (("ptr", c_void_p), ("len", c_size_t))


class _Attributes(Structure):
    _fields_ = (
        *_HEAD,
        ("size", c_int64),
        ("types", c_void_p),
        ("names", c_void_p),
        ("attrs", POINTER(POINTER(_Text))),
    )


class _Error(Structure):
    _fields_ = (*_HEAD, ("message", c_char_p), ("errc", c_int))


class _StreamQuery(Structure):
    _fields_ = (*_HEAD, ("ctx", c_void_p), ("stream", c_void_p))


class _OrdinalQuery(Structure):
    _fields_ = (*_HEAD, ("ctx", c_void_p), ("device_ordinal", ctypes.c_int32))


class Frame(Structure):
    """One call. It is valid only until the function that was given it returns."""

    _fields_ = (
        *_HEAD,
        ("api", POINTER(_Api)),
        ("ctx", c_void_p),
        ("stage", c_int),
        ("args", _Buffers),
        ("rets", _Buffers),
        ("attrs", _Attributes),
    )

    def addresses(self) -> list[int]:
        """Of the inputs, and then of the outputs."""
        inputs = self.args.args[: self.args.size]
        outputs = self.rets.args[: self.rets.size]
        return [pointer[0].data or 0 for pointer in inputs + outputs]

    def stream(self) -> int:
        """The CUDA stream on which XLA runs the program."""
        return int(self._ask("XLA_FFI_Stream_Get", _StreamQuery).stream or 0)

    def device_ordinal(self) -> int:
        """CUDA's number for the GPU on which XLA runs the program."""
        return int(self._ask("XLA_FFI_DeviceOrdinal_Get", _OrdinalQuery).device_ordinal)

    def _ask(self, function: str, kind: type[Structure]) -> Any:
        query = kind(ctypes.sizeof(kind), None, self.ctx)
        if error := getattr(self.api[0], function)(ctypes.addressof(query)):
            raise _XlaError(error)
        return query


class _XlaError(Exception):
    """Holds the address of an error of XLA's own, which is handed back to it."""


# The second map holds those of dropped programs, which another thread may still have queued.
_functions: ChainMap[bytes, Callable[[Frame], None]] = ChainMap({}, {})


def _drop_older_functions() -> None:
    _functions.maps = [{}, _functions.maps[0]]


on_dropping.append(_drop_older_functions)


def call(
    name: str, function: Callable[[Frame], None], inputs: Sequence[Array], outputs: Sequence[Any]
) -> list[Array]:
    """Traces a call of `function`, and returns the arrays that it fills.

    Args:
        name: A cached program finds the function by it, so it must tell apart all that differ.
        function: Called each time the program runs.
        inputs: The arrays that it reads.
        outputs: The shapes and dtypes of those that it writes.
    """
    _register()
    _functions[name.encode()] = function
    return list(jax.ffi.ffi_call(_TARGET, outputs)(*inputs, function=name))


def _handle(address: int) -> int | None:
    """What XLA calls, to ask for metadata or to run a function. Returns an error, or None."""
    frame = Frame.from_address(address)
    try:
        extension = frame.extension_start and _Extension.from_address(frame.extension_start)
        if extension and extension.type == _METADATA_EXTENSION:
            extension.metadata[0].api_version = frame.api[0].api_version
            extension.metadata[0].traits = 0  # it cannot be replayed from a CUDA graph
        else:
            name = frame.attrs.attrs[0][0]
            _functions[ctypes.string_at(name.ptr, name.len)](frame)
    except _XlaError as error:
        return int(error.args[0])
    except BaseException as error:  # ctypes would swallow it, and XLA go on with garbage
        message = f"{type(error).__name__}: {error}".encode()
        details = _Error(ctypes.sizeof(_Error), None, message, _UNKNOWN_ERROR)
        return int(frame.api[0].XLA_FFI_Error_Create(ctypes.addressof(details)))
    return None


protect(_handle)
_handler = _Function(_handle)


@made_once
def _register() -> None:
    for platform in "cpu", "CUDA":
        jax.ffi.register_ffi_target(_TARGET, jax.ffi.pycapsule(_handler), platform=platform)
