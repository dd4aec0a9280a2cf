"""The few calls of elfutils' libdw that name addresses and unwind stacks."""

import ctypes
import os
import signal
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, byref, c_bool, c_char_p, c_int, c_uint64, c_void_p
from typing import Any

from ..errors import Failure
from ..processes import deferring

SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, and then the arguments
    "dwfl_begin": (c_void_p, c_void_p),
    "dwfl_report_elf": (c_void_p, c_void_p, c_char_p, c_char_p, c_int, c_uint64, c_bool),
    "dwfl_report_end": (c_int, c_void_p, c_void_p, c_void_p),
    "dwfl_module_info": (c_char_p, c_void_p, *[c_void_p] * 7),
    "dwfl_module_addrinfo": (c_char_p, c_void_p, c_uint64, *[c_void_p] * 5),
    "dwfl_module_getsrc": (c_void_p, c_void_p, c_uint64),
    "dwfl_lineinfo": (c_char_p, *[c_void_p] * 6),
    "dwfl_attach_state": (c_bool, c_void_p, c_void_p, c_int, c_void_p, c_void_p),
    "dwfl_getthread_frames": (c_int, c_void_p, c_int, c_void_p, c_void_p),
    "dwfl_thread_state_registers": (c_bool, c_void_p, c_int, c_int, c_void_p),
    "dwfl_thread_state_register_pc": (None, c_void_p, c_uint64),
    "dwfl_frame_pc": (c_bool, c_void_p, c_void_p, c_void_p),
}
NEXT_THREAD = CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)
GET_THREAD = CFUNCTYPE(c_bool, c_void_p, c_int, c_void_p, c_void_p)
READ_WORD = CFUNCTYPE(c_bool, c_void_p, c_uint64, POINTER(c_uint64), c_void_p)
SET_REGISTERS = CFUNCTYPE(c_bool, c_void_p, c_void_p)
SEE_FRAME = CFUNCTYPE(c_int, c_void_p, c_void_p)
ANY_THREAD = 1


def table_of(*functions: Any) -> Any:
    return (c_void_p * len(functions))(*(ctypes.cast(one, c_void_p) for one in functions))


class Elfutils:
    """One address space. It never touches the process itself."""

    def __init__(self) -> None:
        os.environ["DEBUGINFOD_URLS"] = ""  # or it would ask servers for debug information
        try:
            self.library = ctypes.CDLL("libdw.so.1")
        except OSError as error:
            raise Failure("looking into a process needs the library of elfutils. On Debian, run: "
                          "apt-get install libdw1") from error
        for name, (result, *arguments) in SIGNATURES.items():
            function = getattr(self.library, name)
            function.restype, function.argtypes = result, arguments
        self.finders = table_of(self.library.dwfl_build_id_find_elf,
                                self.library.dwfl_standard_find_debuginfo, None, None)
        self.handle = self.library.dwfl_begin(self.finders)

        # These three describe the stack that is being unwound.
        self.program_counter = 0
        self.registers: dict[int, int] = {}
        self.word_at: Callable[[int], int | None] = lambda _: None
        self.callbacks = (NEXT_THREAD(lambda *_: 0), GET_THREAD(lambda *_: True),
                          READ_WORD(self.read_word), SET_REGISTERS(self.set_registers))
        self.thread_calls = table_of(*self.callbacks, None, None)

    def add_module(self, path: str, descriptor: int, start: int) -> tuple[int, int] | None:
        """Takes over the descriptor, and returns the module and the address of its end."""
        name, end = os.fsencode(path), c_uint64()
        module = self.library.dwfl_report_elf(self.handle, name, name, descriptor, start, False)
        if not module:
            os.close(descriptor)
            return None
        self.library.dwfl_module_info(module, None, None, byref(end), None, None, None, None)
        return module, end.value

    def finish_adding(self) -> None:
        self.library.dwfl_report_end(self.handle, None, None)
        self.library.dwfl_attach_state(self.handle, None, ANY_THREAD, self.thread_calls, None)

    def symbol(self, module: int, address: int) -> tuple[str, int]:
        """Returns the name of the function or variable at an address, and the offset in it."""
        offset, entry = c_uint64(), (c_uint64 * 3)()  # an Elf64_Sym ends with the size
        name = self.library.dwfl_module_addrinfo(module, address, byref(offset), entry, None, None,
                                                 None)
        if not name or offset.value >= entry[2]:
            return "", 0
        return name.decode(errors="replace").partition("@")[0].removeprefix("__GI_"), offset.value

    def source_line(self, module: int, address: int) -> str:
        entry, line = self.library.dwfl_module_getsrc(module, address), c_int()
        path = entry and self.library.dwfl_lineinfo(entry, None, byref(line), None, None, None)
        return f"{path.decode(errors='replace')}:{line.value}" if path else ""

    def read_word(self, _handle: int, address: int, result: Any, _argument: int) -> bool:
        word = self.word_at(address)
        result[0] = word or 0
        return word is not None

    def set_registers(self, thread: int, _argument: int) -> bool:
        self.library.dwfl_thread_state_register_pc(thread, self.program_counter)
        return all(self.library.dwfl_thread_state_registers(thread, number, 1,
                                                            byref(c_uint64(value)))
                   for number, value in self.registers.items())

    def unwind(self, program_counter: int, registers: dict[int, int],
               word_at: Callable[[int], int | None], most: int) -> list[int]:
        """Returns the program counter and the return addresses. The registers have their numbers
        in DWARF. It goes as far as it can with those that are given."""
        found: list[int] = []

        def see_frame(frame: int, _argument: int) -> int:
            address = c_uint64()
            if not self.library.dwfl_frame_pc(frame, byref(address), None):
                return 1
            found.append(address.value)
            return int(len(found) >= most)

        self.program_counter, self.registers, self.word_at = program_counter, registers, word_at
        with deferring(signal.SIGINT):  # whose exception would be lost in a callback
            self.library.dwfl_getthread_frames(self.handle, ANY_THREAD, SEE_FRAME(see_frame), None)
        return found or [program_counter]
