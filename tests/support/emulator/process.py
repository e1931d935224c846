"""Builds CUDA text with g++, and talks to the process of device.cpp."""

import contextlib
import os
import struct
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
# Stack checks are off, since the sanitizer cannot follow fibres that switch stacks.
_KERNEL_FLAGS = (
    *("-std=c++17", "-O0", "-fPIC", "-shared", "-ffp-contract=off", "-pipe"),
    *("-fsanitize=address,signed-integer-overflow,integer-divide-by-zero", "--param=asan-stack=0"),
    "-fsanitize-undefined-trap-on-error",
    "--param=asan-instrumentation-with-call-threshold=0",
    "-Werror=double-promotion",
)


class DeviceError(RuntimeError):
    """The emulator process died. The message has its exit code and standard error."""


def build_kernel(text, name, folder):
    library = Path(folder, "kernel.so")
    command = ["g++", *_KERNEL_FLAGS, "-include", HERE / "shim.h", "-xc++", "-", "-o", library]
    done = subprocess.run(command, input=f"{text}\nEXPORT({name})", text=True, capture_output=True)
    return (None if done.returncode else library.read_bytes()), done.stderr


def build_device(folder):
    """Link the sanitizer without instrumenting the emulator: it checks kernels and the heap."""
    program, code = Path(folder, "device"), Path(folder, "device.o")
    subprocess.run(["g++", "-O1", "-c", HERE / "device.cpp", "-o", code], check=True)
    subprocess.run(["g++", code, "-fsanitize=address", "-rdynamic", "-o", program], check=True)
    return program


class DeviceProcess:
    def __init__(self, program):
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0:symbolize=0"},
        )

    def close(self):
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(BrokenPipeError):
                pipe.close()
        self._errors.close()

    def _send(self, request, *parts):
        message = b"".join(
            struct.pack("Q", len(part)) + part
            if isinstance(part, bytes)
            else struct.pack("Q", part)
            for part in (ord(request), *parts)
        )
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
        except BrokenPipeError:
            self._fail()

    def _receive(self, size):
        data = self._process.stdout.read(size)
        return data if len(data) == size else self._fail()

    def _number(self):
        return struct.unpack("Q", self._receive(8))[0]

    def _fail(self):
        code = self._process.wait()
        self._errors.seek(0)
        raise DeviceError(f"exit code {code}: {self._errors.read().decode()}")

    def allocate_zeros(self, size):
        self._send("a", size)
        return self._number()

    def free(self, address):
        self._send("f", address)

    def write(self, address, data):
        self._send("w", address, data)

    def read(self, address, size):
        self._send("r", address, size)
        return self._receive(size)

    def load(self, path, name):
        """The kernel's handle, and the kind and size of each parameter."""
        self._send(
            "l", *(f"{text}\0".encode() for text in (path, f"call_{name}", f"describe_{name}"))
        )
        handle, count = self._number(), self._number()
        return handle, [(chr(self._number()), self._number()) for _ in range(count)]

    def launch(self, handle, cooperative, grid, block, shared_bytes, arguments):
        self._send(
            "k", handle, cooperative, *grid, *block, shared_bytes, len(arguments), *arguments
        )
        self._number()
