"""Compiles HLSL compute shaders with DXC, Microsoft's compiler for Direct3D 12.

Usage: compile_hlsl.py LIBRARY FILE…

LIBRARY is libdxcompiler.so 1.6, which has no program of its own, so this calls its COM interface.
"""

import ctypes
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_size_t, c_uint32, c_void_p, c_wchar_p
from os import cpu_count
from pathlib import Path
from typing import Any

COMPILER_CLASS = uuid.UUID("73e22d93-e6ce-47f3-b5bf-f0664f39c1b0").bytes_le
COMPILER_INTERFACE = uuid.UUID("228b4687-5a6a-4730-900c-9702b2203f54").bytes_le
RESULT_INTERFACE = uuid.UUID("58346cda-dde7-4497-9461-6f87af5e0659").bytes_le
UTF8 = 65001
# The language version and the lowest shader model that wgpu asks DXC for.
ARGUMENTS = ["-T", "cs_6_0", "-E", "main", "-HV", "2018", "-no-warnings", "-Ges"]

# Methods by their places in the interfaces' tables. On Linux, IUnknown takes the first five.
RELEASE = 2
COMPILE = 5
GET_STATUS, GET_ERROR_BUFFER = 5, 7
GET_BUFFER_POINTER, GET_BUFFER_SIZE = 5, 6


class DxcBuffer(ctypes.Structure):
    _fields_ = [("text", ctypes.c_char_p), ("size", c_size_t), ("encoding", c_uint32)]


def call(instance: c_void_p, method: int, *arguments: Any) -> int:
    table = ctypes.cast(instance, ctypes.POINTER(ctypes.POINTER(c_void_p))).contents
    return int(ctypes.CFUNCTYPE(c_size_t)(table[method])(instance, *arguments))


def errors_in(library: ctypes.CDLL, source: bytes) -> str | None:
    compiler, result, messages, status = c_void_p(), c_void_p(), c_void_p(), ctypes.c_int32(-1)
    library.DxcCreateInstance(COMPILER_CLASS, COMPILER_INTERFACE, byref(compiler))
    buffer = DxcBuffer(source, len(source), UTF8)
    arguments = (c_wchar_p * len(ARGUMENTS))(*ARGUMENTS)
    call(compiler, COMPILE, byref(buffer), arguments, len(ARGUMENTS), None, RESULT_INTERFACE, byref(result))
    call(result, GET_STATUS, byref(status))
    call(result, GET_ERROR_BUFFER, byref(messages))
    text = ctypes.string_at(call(messages, GET_BUFFER_POINTER), call(messages, GET_BUFFER_SIZE))
    for instance in (messages, result, compiler):
        call(instance, RELEASE)
    return None if status.value == 0 else text.decode(errors="replace")


def main(library_path: str, *paths: str) -> int:
    library = ctypes.CDLL(library_path)
    if errors_in(library, b"[numthreads(1, 1, 1)] void main() { undeclared(); }") is None:
        sys.exit("DXC accepted a wrong shader")
    with ThreadPoolExecutor(cpu_count()) as pool:
        outcomes = pool.map(lambda path: errors_in(library, Path(path).read_bytes()), paths)
    refused = [f"{path}: {errors}" for path, errors in zip(paths, outcomes) if errors is not None]
    print(*refused[:5], f"DXC accepted {len(paths) - len(refused)} of {len(paths)} shaders", sep="\n")
    return 1 if refused or not paths else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
